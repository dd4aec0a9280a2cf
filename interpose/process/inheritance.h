/* What the process has inherited, read from /proc. That takes only system calls which the loader
 * makes too. */
#pragma once

#include <stdbool.h>

/* Whether a seccomp filter is in force, or the status file cannot be read. There is no safe way to
 * learn what a filter forbids. */
bool may_be_filtered(const char *status_file);
