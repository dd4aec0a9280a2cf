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

/* The program headers. */
struct segments {
    const Elf64_Phdr *list;
    size_t count;
};

struct elf_object {
    const struct link_map *map; /* its l_addr is the bias: the load address less the link address */
    struct segments segments;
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

/* The first of that type, or null. */
const Elf64_Phdr *elf_segment(struct segments segments, uint32_t type);

struct elf_object elf_object_in(const struct link_map *map, struct segments segments);

/* For an object whose link map is not known. It fills in `map`, which must last as long. */
struct elf_object elf_object_at(const Elf64_Ehdr *header, struct link_map *map);

/* The loaded segment that holds all of those bytes, or null. */
const Elf64_Phdr *elf_segment_with(const struct elf_object *object, uintptr_t address, size_t size);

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

/* The object's own, whoever else defines the name. Null if it has none. */
void *elf_variable(const struct elf_object *object, const char *name);

bool elf_imports(const struct elf_object *object, const char *name);

typedef bool symbol_test(const Elf64_Sym *symbol, const char *name, const void *context);

/* Of the symbols that the loader looks up for the object, which may include some of its own. */
bool elf_refers_to_any(const struct elf_object *object, symbol_test *test, const void *context);
