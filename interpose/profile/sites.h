/* Which site of the profile counts an object. */
#pragma once

#include "interpose/profile/format.h"
#include "interpose/routing/binding.h"

/* Puts each lock's site in its tag. */
extern const struct labeller site_labeller;

unsigned site_of_mutex(void *mutex);
unsigned site_of_rwlock(void *lock);
unsigned site_of_condvar(void *cond);
unsigned site_of_semaphore(void *semaphore);
unsigned site_of_barrier(void *barrier);
unsigned site_of_spinlock(void *lock);

/* For a condvar or a barrier that is destroyed, so that the next at its address gets its own. */
void site_forget(const void *object);
