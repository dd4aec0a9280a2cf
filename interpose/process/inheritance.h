/* What the process has inherited, read from its folder in /proc. That takes only system calls which
 * the loader makes too. If a file cannot be read, each answer is yes. */
#pragma once

#include <stdbool.h>

/* Whether a seccomp filter is in force. There is no safe way to learn what it forbids. */
bool may_be_filtered(const char *folder);

/* Whether it has a real-time policy, or the right to choose one. */
bool may_be_real_time(const char *folder);
