/* Which locks this process has. The runner says what it expects in EXPECTED_RWLOCK and
 * EXPECTED_MUTEX, and leaves them unset for plain glibc. */
#pragma once

#include <pthread.h>
#include <stdbool.h>

/* Aborts unless the expected backends are really behind the pthread calls. */
void require_expected_backends(void);

bool is_preloaded(void);

/* The whole field, or under rules or a profile the bits that glibc has a use for. */
int mutex_kind(const pthread_mutex_t *mutex);

/* The backend's name; "glibc" with no preload. */
const char *rwlock_backend(void);
const char *mutex_backend(void);

/* A true-or-false trait from the registry. With no preload, glibc's. */
bool rwlock_has(const char *trait);
bool mutex_has(const char *trait);
