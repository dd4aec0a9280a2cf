/* The pthread calls in the shape that an actor takes, and ways to make locks and deadlines. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>

int lock_mutex(void *mutex);
int trylock_mutex(void *mutex);
int unlock_mutex(void *mutex);
int rdlock(void *rwlock);
int tryrdlock(void *rwlock);
int wrlock(void *rwlock);
int trywrlock(void *rwlock);
int unlock_rwlock(void *rwlock);

/* With a deadline that no test reaches. */
int timedlock_mutex(void *mutex);
int timedrdlock(void *rwlock);
int timedwrlock(void *rwlock);

/* These try, and unlock again if they succeed. */
int probe_mutex(void *mutex);
int probe_read(void *rwlock);
int probe_write(void *rwlock);

/* These block, and then unlock again. */
int pass_through_mutex(void *mutex);
int pass_through_read(void *rwlock);
int pass_through_write(void *rwlock);

void make_mutex(pthread_mutex_t *mutex, int type);
void make_rwlock(pthread_rwlock_t *rwlock, int kind);

/* Zeroed pages that forked children share, or that can be unmapped from under a late access. */
void *map_pages(size_t size);

/* Backends change their ways with the traffic, so rwlock tests run after each amount of it. */
enum heat { COLD, WARM, HOT, HEATS };

void heat_up(pthread_rwlock_t *rwlock, enum heat heat);

/* Reads enough that the thread is given whatever a backend keeps for frequent readers. */
void become_a_regular_reader(void);

/* The time so many microseconds from now. */
struct timespec time_in(clockid_t clock, long microseconds);
bool has_passed(clockid_t clock, struct timespec time);

#define NEVER_REACHED 3600000000L /* microseconds */

/* A seeded generator: SplitMix64 (Steele, Lea and Flood, 2014). */
uint32_t random_below(uint64_t *seed, uint32_t bound);

#define LENGTH(array) (sizeof(array) / sizeof((array)[0]))
