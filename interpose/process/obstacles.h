/* Reasons to leave every lock to glibc. Each function adds the first that it finds to `why`, in
 * words for the user, and returns whether there is one. */
#pragma once

#include "interpose/elf_object.h"
#include "interpose/text.h"

/* Calls would pass us by, or would stop here and never reach another library that wraps them. */
bool search_order_is_wrong(const struct link_map *own, const struct link_map *libc,
                           struct text *why);

/* Something in the process reaches glibc's lock code in a way that we cannot redirect. */
bool glibcs_code_is_needed(const struct link_map *own, const struct link_map *libc,
                           struct text *why);
