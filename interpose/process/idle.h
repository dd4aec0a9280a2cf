/* Whether a process has any use for the library. Most that a shell script starts do not, and they
 * should not pay for taking over glibc's symbols. */
#pragma once

#include "interpose/support/elf_object.h"

/* True if none of the loaded code refers to a function of ours, or to one that loads code or looks
 * it up. Only a module that glibc itself loads, as for a name service, can then take a lock. */
bool process_is_without_locks(const struct elf_object *libc);
