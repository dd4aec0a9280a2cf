/* Sees to it that every way of finding a lock function leads to the same code: all to ours, or, if
 * that cannot be had, all to where they would lead without us. */
#pragma once

#include "interpose/support/glibc.h"
#include "interpose/support/text.h"

enum takeover {
    TAKEN_OVER,
    /* The library has said why. GLIBC() now gives each lock function that the program would have
     * called without us, which may be another wrapper's. */
    STOOD_ASIDE,
    /* By dlopen(), when the program was already using glibc's locks. Our callers must too. */
    OPENED_LATE,
};

/* Call it before any lock is used. `swaps_locks` is false if the settings leave every call to glibc
 * anyway. Unless it has taken over, it adds the reason to `why`. */
enum takeover takeover_begin(const struct elf_object *libc, bool swaps_locks, struct text *why);

/* For our constructor. Lock calls may come earlier, from IFUNC resolvers, and at that time the
 * loader has yet to look up the functions for its own locks, which must stay glibc's. */
void takeover_finish(void);
