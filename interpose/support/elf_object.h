/* The dynamic symbols of the program or of a library, read from memory as the loader reads them.
 * dlsym() will not do for us: the program can replace it, and it locks and may allocate. */
#pragma once

#include <elf.h>
#include <link.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct relocations {
    const Elf64_Rela *entries;
    size_t count;
    size_t nameless; /* so many come first that refer to no symbol */
};

struct elf_object {
    const struct link_map *map;
    Elf64_Sym *symbols; /* in read-only memory; null if it has none */
    const char *names;
    size_t names_size;
    const uint32_t *gnu_hash; /* it has one of these two, or both */
    const uint32_t *sysv_hash;
    const Elf64_Half *version_numbers; /* one for each symbol, or null */
    const Elf64_Verdef *versions;
    struct relocations data_relocations;
    struct relocations call_relocations;
    const char *soname; /* empty if it has none */
    bool starts_first;  /* it asks for its constructors to run before all others */
};

/* The first of the loaded objects, which is the program. The rest follow in the order in which the
 * loader searches them. */
const struct link_map *elf_first_loaded(void);

/* The object that this code is in. */
const struct link_map *elf_own_map(void);

bool elf_comes_before(const struct link_map *one, const struct link_map *other);

struct elf_object elf_object_of(const struct link_map *map);

size_t elf_symbol_count(const struct elf_object *object);

/* A name with its hash, which takes longer to work out than a look-up does. */
struct elf_name {
    const char *text;
    uint32_t gnu_hash;
};

struct elf_name elf_name(const char *text);

/* The next definition of the name after `previous`, which may be null. There is one a version. */
Elf64_Sym *elf_next_definition(const struct elf_object *object, struct elf_name name,
                               const Elf64_Sym *previous);

/* The definition that a caller linked against that version gets, or null. With no version, the
 * default one, or failing that an old one. */
Elf64_Sym *elf_definition(const struct elf_object *object, struct elf_name name,
                          const char *version);

/* Null if the definition has none. */
const char *elf_version(const struct elf_object *object, const Elf64_Sym *definition);

uintptr_t elf_address(const struct elf_object *object, const Elf64_Sym *definition);

bool elf_imports(const struct elf_object *object, const char *name);

typedef bool symbol_test(const Elf64_Sym *symbol, const char *name, const void *context);

/* Of the symbols that the loader looks up for the object, which may include some of its own. */
bool elf_refers_to_any(const struct elf_object *object, symbol_test *test, const void *context);
