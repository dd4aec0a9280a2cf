/* The lock calls, with the profile's records around them. */
#pragma once

#include "interpose/mutex.h"
#include "interpose/rwlock.h"

int profiled_mutex_lock(pthread_mutex_t *object, struct timeout timeout);
int profiled_mutex_trylock(pthread_mutex_t *object);
int profiled_mutex_unlock(pthread_mutex_t *object);

int profiled_rwlock_lock(pthread_rwlock_t *object, enum access access, struct timeout timeout);
int profiled_rwlock_trylock(pthread_rwlock_t *object, enum access access);
int profiled_rwlock_unlock(pthread_rwlock_t *object);
