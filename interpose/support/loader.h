/* The loader's list of objects, and where each was put. It is read with no lock, and by none of the
 * loader's variables, since the program or a library may define one of the same name. */
#pragma once

#include "interpose/support/elf_object.h"

/* getauxval(), by a name that programs and sanitizers leave alone. */
unsigned long __getauxval(unsigned long type); /* NOLINT(bugprone-reserved-identifier) */

/* The first of the loaded objects, which is the program. The rest follow in the order in which the
 * loader searches them. Null if the list cannot be found or understood. */
const struct link_map *elf_first_loaded(void);

/* The object that this code is in. Null if it is not in that list. */
const struct link_map *elf_own_map(void);

/* Null if there is none. */
const struct link_map *elf_map_named(const char *soname);

bool elf_comes_before(const struct link_map *one, const struct link_map *other);

/* Only if there is a list. */
struct elf_object elf_object_of(const struct link_map *map);
