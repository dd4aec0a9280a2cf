/* For tests of a lock that has been crowded. */
#pragma once

#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/crowd.h"

/* Of eight pretended processors, long ago. */
static inline void form_a_crowd(const void *lock)
{
    for (unsigned i = 0; !crowd_has_formed(lock); i++)
        crowd_join(lock, i % 8, SECOND + i * MICROSECOND);
}
