/* The condition variable calls, for the rest of the library. */
#pragma once

#include <pthread.h>

#include "interpose/timeout.h"

/* In a timeout, stands for the clock that the condvar was made with. */
#define CLOCK_OF_CONDVAR ((clockid_t)-1)

int cond_init(pthread_cond_t *object, const pthread_condattr_t *attributes);
int cond_destroy(pthread_cond_t *object);
int cond_signal(pthread_cond_t *object);
int cond_broadcast(pthread_cond_t *object);
int cond_wait(pthread_cond_t *object, pthread_mutex_t *mutex, struct timeout timeout);

/* For a condvar in glibc's format, with a mutex of either kind; see cond_glibc.c. */
int glibc_cond_wait(pthread_cond_t *object, pthread_mutex_t *mutex, struct timeout timeout);
void glibc_cond_before_signal(void);
