/* Counts and times the calls on semaphores, barriers and spin locks, which have no routes. Each
 * function is given the call as it would be made without a profile, and returns its result. */
#pragma once

#include <pthread.h>
#include <semaphore.h>

#include "interpose/posix/timeout.h"

/* `spin` returns whether it has passed the semaphore, and if not, `sleep` is called. */
int profile_semaphore_wait(sem_t *semaphore, struct timeout timeout,
                           bool (*spin)(sem_t *, struct timeout),
                           int (*sleep)(sem_t *, struct timeout));

int profile_barrier_wait(pthread_barrier_t *barrier, bool is_ours,
                         int (*wait)(pthread_barrier_t *));

int profile_spin_lock(pthread_spinlock_t *lock, int (*wait)(pthread_spinlock_t *));
