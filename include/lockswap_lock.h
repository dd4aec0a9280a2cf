/* All that the file of a lock needs. The manual's guide for researchers has an example.
 *
 * The names that are listed here keep working in later releases. The headers below have the
 * details, and other names too, which may change.
 *
 * Operations   enum outcome, acquired_if(), struct deadline, no_wait, and the members of
 *              struct traits, struct mutex_backend and struct rwlock_backend, but for
 *              foreign_read_unlock and honours_writer_kind
 * Waiting      struct waiter with its members pause and alarm, waiter_on(), wait_more(), wake(),
 *              numbered_key(), readers_key(), writers_key()
 * Time         clock_now(), MICROSECOND, MILLISECOND
 * Queue nodes  node_take(), node_give_back(), NODE_SIZE, CACHE_LINE
 * Side memory  struct side, side_memory(), side_find(), side_detach()
 * Topology     topology_cpus(), topology_nodes(), topology_current_cpu(), topology_current_node()
 * Limits       BOUND(usually, when_checked), for one that the model checker could not reach
 * Hints        likely(), unlikely(), NEVER_INLINE, cpu_relax()
 *
 * Parts to build on:
 *
 * struct tas_lock      test_and_set(), ttas_acquire(), backoff_acquire(), tas_release()
 * struct ticket_lock   ticket_acquire(), ticket_try_acquire(), ticket_release()
 * struct mcs_lock      mcs_acquire(), mcs_try_acquire(), mcs_release()
 * struct mcs_node      mcs_join(), mcs_wait_behind(), mcs_successor(),
 *                      mcs_successor_or_set_tail(), mcs_grant()
 * struct counter_lock  counter_read_lock(), counter_read_unlock(), counter_write_lock(),
 *                      counter_try_write(), counter_write_unlock(), counter_downgrade()
 * struct exit_guard    exit_guard_raise(), exit_guard_lower(), exit_guard_await() */
#pragma once

#include "algorithms/backend.h"
#include "algorithms/memory/node.h"
#include "algorithms/memory/side.h"
#include "algorithms/published/parts/counter.h"
#include "algorithms/published/parts/exit_guard.h"
#include "algorithms/published/parts/mcs.h"
#include "algorithms/published/parts/tas.h"
#include "algorithms/published/parts/ticket.h"
#include "algorithms/system/topology.h"
#include "algorithms/tuning.h"
#include "algorithms/waiting/wait.h"

/* A file outside the tree ends with one of these two. The name is a string, and `state` is the type
 * that the operations' first argument points to. After the operations may come other members of the
 * backend, such as `.traits.first_come_first_served = true` or `.destroy = destroy`. */

#define LOCKSWAP_MUTEX(name, state, its_try_lock, its_lock, its_unlock, ...)                       \
    LOCKSWAP_DEFINE(mutex, name, state, 16, .try_lock = (its_try_lock), .lock = (its_lock),        \
                    .unlock = (its_unlock), __VA_ARGS__)

#define LOCKSWAP_RWLOCK(name, state, its_try_read, its_read_lock, its_read_unlock, its_try_write,  \
                        its_write_lock, its_write_unlock, ...)                                     \
    LOCKSWAP_DEFINE(rwlock, name, state, 24, .try_read = (its_try_read),                           \
                    .read_lock = (its_read_lock), .read_unlock = (its_read_unlock),                \
                    .try_write = (its_try_write), .write_lock = (its_write_lock),                  \
                    .write_unlock = (its_write_unlock), __VA_ARGS__)

_Static_assert(MUTEX_STATE_SIZE >= 16 && RWLOCK_STATE_SIZE >= 24, "there is the promised room");

/* Not for direct use. The command finds the kind and the name by the label. */
#define LOCKSWAP_DEFINE(kind, its_name, state, room, ...)                                          \
    _Static_assert(sizeof(state) <= (room) && _Alignof(state) <= 8,                                \
                   "the state is too large: a " #kind " has room for " #room                       \
                   " bytes, aligned to 8. Keep the rest in side_memory()");                        \
    __attribute__((used)) static const char lockswap_label[] = "\1lockswap " #kind " " its_name;   \
    const struct kind##_backend outside_##kind##_backend = {                                       \
        .traits.name = (its_name), .traits.uses_topology = true, __VA_ARGS__}
