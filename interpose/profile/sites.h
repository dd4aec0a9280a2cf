/* Which site of the profile counts a lock. */
#pragma once

#include "interpose/routing/binding.h"

/* Puts each lock's site in its tag. */
extern const struct labeller site_labeller;

unsigned site_of_mutex(void *mutex);
unsigned site_of_rwlock(void *lock);
