/* The program and its libraries, and the symbols in them. Nothing here calls malloc or takes a lock
 * of the loader's, since the caller may be either of those, or hold a lock that they wait for. */
#pragma once

#include <elf.h>
#include <link.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "interpose/support/elf_object.h"

#define LONGEST_MODULE_PATH 768
#define LONGEST_BUILD_ID 32

struct symbol_table {
    const Elf64_Sym *symbols;
    size_t count;
    const char *names;
    size_t names_size;
};

/* Made at first sight and never freed. One that is unloaded is just not found again. */
struct module {
    struct module *next;
    void *end;
    uintptr_t bias; /* what the loader added to the addresses in the file */
    const Elf64_Dyn *dynamic;
    const unsigned char *unwind_index; /* .eh_frame_hdr, or null */
    bool is_program;
    bool is_executed; /* by the kernel, so /proc/self/exe is its file */
    const char *name; /* the last part of the path */
    char path[LONGEST_MODULE_PATH];

    /* From the file, if names are wanted and it is still the one that was loaded. */
    struct symbol_table all_symbols;
    unsigned char build_id[LONGEST_BUILD_ID];
    size_t build_id_size;
    const unsigned char *loaded_build_id;

    /* So that an array of locks does not cost a search for each. */
    atomic_size_t last_found;  /* the index of a symbol */
    _Atomic uint64_t last_gap; /* the two ends of a stretch that has none, in 32 bits each */
};

/* False before glibc 2.35, where the loader cannot be asked without its lock. */
bool modules_can_be_found(void);

/* Null for the heap, a stack or generated code, and if there is no memory. */
struct module *module_at(uintptr_t address, bool wants_names);

/* The name of the function or variable that covers the address, or null. *start becomes its offset.
 */
const char *module_symbol(struct module *module, uintptr_t address, uint64_t *start);

/* For module.c: fills in what only the file has. */
void module_read_file(struct module *module, const struct elf_object *object);
