/* The limit that control groups put on the process's CPU time. */
#pragma once

#include <stdbool.h>

/* Whether the process's group, or one above it, allows less time than that many processors have.
 * `membership` is /proc/self/cgroup, and `root` is /sys/fs/cgroup. */
bool quota_is_below(unsigned processors, const char *membership, const char *root);
