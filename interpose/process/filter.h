/* What a seccomp filter would do with a system call. */
#pragma once

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdbool.h>

/* The kernel refuses a filter that is not. */
bool filter_is_readable(const struct sock_fprog *filter);

/* Whether the call is sure to return, done or with an error. It is not if the filter kills, traps
 * or hands it to a supervisor, nor if that depends on more than its number and its known arguments.
 */
bool filter_spares(const struct sock_fprog *filter, const struct seccomp_data *call,
                   unsigned known_arguments);
