/* Stand-ins for the calls that stay glibc's on a semaphore or spin lock, with glibc's orderings. */
#pragma once

#include "algorithms/default/semaphore.h"
#include "algorithms/default/spinlock.h"

void glibc_post(struct semaphore *semaphore);
void glibc_wait(struct semaphore *semaphore);

void glibc_spin_unlock(struct spinlock *lock);

/* Ours, as interpose/calls/ puts them together. They are here so that their inlined parts are
 * checked too. */
void our_wait(struct semaphore *semaphore);
void our_spin_lock(struct spinlock *lock);
