/* The monitor-based lock that Hsieh and Weihl compare against ("Scalable Reader-Writer Locks for
 * Parallel Systems", 1991, section 3.2): a writer bit, a reader count and two queues, all guarded
 * by a test-and-set semaphore with back-off. Whoever leaves chooses who comes in. */
#include "algorithms/published/parts/waiting_room.h"
#include "include/lockswap_lock.h"

struct monitor_lock {
    struct tas_lock monitor;
    /* In a word of their own, or the compiler reads them in one load together with the monitor. */
    struct {
        unsigned writer : 1;
        unsigned readers : 31;
    };
    struct waiting_room reader_queue;
    struct waiting_room writer_queue;
};

_Static_assert(sizeof(struct monitor_lock) <= RWLOCK_STATE_SIZE, "fits in pthread_rwlock_t");

static struct monitor_lock *enter_monitor(void *state)
{
    struct monitor_lock *lock = state;

    backoff_acquire(&lock->monitor, NULL);
    return lock;
}

/* Called inside the monitor, which it leaves. */
static enum outcome wait_in(struct monitor_lock *lock, struct waiting_room *queue,
                            const struct deadline *deadline)
{
    struct guest self;

    room_enter(queue, &self);
    if (deadline != &no_wait) {
        tas_release(&lock->monitor);
        if (guest_await(&self, deadline))
            return ACQUIRED;
        enter_monitor(lock);
    }

    bool gave_up = room_give_up(queue, &self);

    tas_release(&lock->monitor);
    return acquired_if(!gave_up && guest_await(&self, NULL));
}

/* Admits whoever may now come in, readers first, and leaves the monitor. */
static void admit_and_leave(struct monitor_lock *lock)
{
    struct guest *admitted = NULL;

    for (; !room_is_empty(&lock->reader_queue); lock->readers++)
        admitted = room_admit(&lock->reader_queue, admitted);
    if (lock->readers == 0 && !room_is_empty(&lock->writer_queue)) {
        admitted = room_admit(&lock->writer_queue, admitted);
        lock->writer = true;
    }
    tas_release(&lock->monitor);
    tell_guests(admitted);
}

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    struct monitor_lock *lock = enter_monitor(state);

    (void)token;
    if (lock->writer)
        return wait_in(lock, &lock->reader_queue, deadline);
    lock->readers++;
    tas_release(&lock->monitor);
    return ACQUIRED;
}

static enum outcome try_read(void *state, void **token)
{
    return read_lock(state, token, &no_wait);
}

static void read_unlock(void *state, void *token)
{
    struct monitor_lock *lock = enter_monitor(state);

    (void)token;
    lock->readers--;
    admit_and_leave(lock);
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    struct monitor_lock *lock = enter_monitor(state);

    if (lock->writer || lock->readers > 0)
        return wait_in(lock, &lock->writer_queue, deadline);
    lock->writer = true;
    tas_release(&lock->monitor);
    return ACQUIRED;
}

static enum outcome try_write(void *state)
{
    return write_lock(state, &no_wait);
}

static void stop_writing(void *state, unsigned readers)
{
    struct monitor_lock *lock = enter_monitor(state);

    lock->writer = false;
    lock->readers = readers;
    admit_and_leave(lock);
}

static void write_unlock(void *state)
{
    stop_writing(state, 0);
}

static enum outcome downgrade(void *state, void **token)
{
    (void)token;
    stop_writing(state, 1);
    return ACQUIRED;
}

const struct rwlock_backend monitor_rwlock_backend = {
    .traits.name = "monitor",
    .traits.summary = "a reader count and two queues under one small lock",
    .traits.choose_when = "you want the textbook design as a baseline",
    .traits.source = "Hsieh and Weihl, MIT/LCS/TR-521, 1991",
    .traits.preference = "readers",
    .traits.fairness = "writers can starve",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .new_reader_passes_writer = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
};
