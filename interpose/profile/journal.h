/* The single waits and holds that a profile lists: waits in progress, and long ones of both. */
#pragma once

#include <stdbool.h>

#include "interpose/profile/format.h"

/* `thread` is the caller's number in the profile. */
struct profile_pending *pending_add(unsigned thread, unsigned site, uint64_t began);
void pending_remove(struct profile_pending *pending, uint64_t began);

/* For a process that exits: notes how long its waits have lasted. */
void pending_close_all(void);

/* The stack may be null. */
void timeline_add(unsigned site, const struct profile_stack *stack, bool is_hold, uint64_t began,
                  uint64_t length);
