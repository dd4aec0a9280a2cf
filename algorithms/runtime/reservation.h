/* Eventual fairness (as in parking_lot) for a lock that running threads may barge into.
 *
 * A sleeper that has waited long, and is woken only to find the lock taken again, reserves it. Then
 * threads that have not slept leave it free for about as long as a wake-up takes. They spin
 * meanwhile, so nothing depends on the sleeper's being able to run. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* For a woken thread that has lost the lock again. */
bool reservation_is_due(const void *lock, uint64_t waiting_since);

/* For a thread that finds the lock free and reserved: pauses, and returns whether to go on leaving
 * it. *since starts as zero. */
bool reservation_is_respected(uint64_t *since);
