/* Reasons to step aside. Each function with a `why` adds the first that it finds to it, in
 * words for the user, and returns whether there is one. */
#pragma once

#include "interpose/support/elf_object.h"
#include "interpose/support/text.h"

/* Another copy of lockswap that will serve the program, or null. That is the last one, unless an
 * earlier one is of release 0.1.0, which never steps aside. */
const struct link_map *copy_with_the_calls(const struct link_map *own, const struct link_map *libc);

/* Calls would pass us by, or would stop here and never reach another library that wraps them. */
bool search_order_is_wrong(const struct link_map *own, const struct link_map *libc,
                           struct text *why);

/* Something in the process reaches glibc's lock code in a way that we cannot redirect. */
bool glibcs_code_is_needed(const struct link_map *own, const struct link_map *libc,
                           struct text *why);
