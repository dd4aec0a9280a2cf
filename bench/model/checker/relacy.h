/* Relacy, and what the files of the checker share. */
#pragma once

#include <algorithm>
#include <array>
#include <utility>

/* Not relacy.hpp, which redefines `new`, `errno` and the pthread calls. */
#include <relacy/context.hpp>

#include <relacy/atomic.hpp>
#include <relacy/atomic_fence.hpp>
#include <relacy/context_base_impl.hpp>
#include <relacy/stdlib/condition_variable.hpp>
#include <relacy/stdlib/event.hpp>
#include <relacy/stdlib/mutex.hpp>
#include <relacy/stdlib/semaphore.hpp>
#include <relacy/var.hpp>

#include "bench/model/checker/model.h"

/* search.cc */

bool searching();

/* A point at which another thread may run. */
void maybe_switch();

/* Whether something rare happens now: a time-out, a spurious wake-up, a failed weak CAS. A random
 * search makes it happen once in `rarity`. A bounded one tries each, but only one to a schedule. */
bool disturbance(unsigned rarity);
bool search_is_random();

void trace(const void *site, const char *format, ...) __attribute__((format(printf, 2, 3)));
const char *describe(const void *address);

inline bool tracing()
{
    return searching() && rl::ctx().collecting_history();
}

/* The thread whose stack this is in, or MOST_THREADS. */
unsigned stack_owner(const void *address);

/* memory.cc and kernel.cc: each is called before every schedule, and after it if it got that far.
 */

void memory_reset(unsigned most_stale_loads);
void memory_finish();
void kernel_reset();
void kernel_thread_finished();
