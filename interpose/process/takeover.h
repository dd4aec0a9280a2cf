/* Sees to it that every way of finding a lock function leads to the same code: all to ours, or, if
 * that cannot be had, all to where they would lead without us. */
#pragma once

#include "interpose/libc/glibc.h"

/* Call it before any lock is used. `swaps_locks` is false if the settings leave every call to glibc
 * anyway. Returns false if the library has stepped aside, having said why. GLIBC() then gives each
 * lock function that the program would have called without us, which may be another wrapper's. */
bool take_over(const struct elf_object *libc, bool swaps_locks);
