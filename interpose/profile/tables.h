/* Gives out the entries of the profile's hash tables, and writes their names. */
#pragma once

#include "interpose/origin/origin.h"
#include "interpose/profile/format.h"

/* The number of the site for an object of this sort. `reason` says why it has that backend. */
unsigned profile_site(enum profile_kind kind, const char *backend, const char *reason,
                      const struct origin *origin);

/* The entry for the calls that led here, and to a wait at that site, or with PROFILE_HOLDER to an
 * unlock. Null if there is no room. */
struct profile_stack *profile_stack(uint64_t site);
