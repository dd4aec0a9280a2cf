/* Whether a process has any use for the library. Most that a shell script starts do not, and they
 * should not pay for taking over glibc's symbols. */
#pragma once

#include <stdbool.h>

/* False if none of the loaded code refers to a function of ours, or to one that loads code or looks
 * it up. Only a module that glibc itself loads, such as for a name service, can then take a lock.
 */
bool library_may_be_called(void);
