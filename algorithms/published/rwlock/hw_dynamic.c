/* The dynamic algorithm of Hsieh and Weihl ("Scalable Reader-Writer Locks for Parallel Systems",
 * 1991, section 2.2). Each reader has a semaphore and a valid bit. While the bit is set, it reads
 * by taking its semaphore alone. A writer invalidates and waits for only those on the valid list.
 *
 *     reader                        writer
 *     take its semaphore            clear the valid bit
 *     see the valid bit             see the semaphore free         (all sequentially consistent)
 *
 * An MCS lock guards the writer bit and both queues. The valid list belongs to the writer while
 * that bit is set, and to the holder of the MCS lock otherwise.
 *
 * The paper has one process on each processor; here each thread has a semaphore. A writer that
 * gives up leaves the list, with its entries invalid, for the next one to wait on. */
#include "algorithms/published/parts/reader_states.h"
#include "algorithms/published/parts/waiting_room.h"
#include "include/lockswap_lock.h"

struct reader {
    atomic_uint semaphore;
    atomic_bool valid;
    bool listed; /* these two are part of the valid list */
    struct reader *next;
};

_Static_assert(sizeof(struct reader) <= sizeof(struct reader_state), "fits in a reader's line");

struct waiting_reader {
    struct guest guest;
    struct reader *reader;
};

struct control {
    struct mcs_lock mutex;
    bool writer;
    struct reader *valid_list;
    struct waiting_room reader_queue;
    struct waiting_room writer_queue;
};

/* One block, so that a lock that is moved never keeps its valid bits without their list. */
struct dynamic_lock {
    struct reader_state first_readers[FIRST_CHUNK_LENGTH];
    struct control control;
};

static struct control *control_of(struct side *side)
{
    struct dynamic_lock *lock = side_memory(side, sizeof *lock);

    return lock != NULL ? &lock->control : NULL;
}

static struct reader *own_reader(struct side *side)
{
    return (struct reader *)own_reader_state_in(side, sizeof(struct dynamic_lock));
}

/* Makes the reader valid, and takes its semaphore for it. */
static void admit_reader(struct control *control, struct reader *reader)
{
    if (!reader->listed) {
        reader->listed = true;
        reader->next = control->valid_list;
        control->valid_list = reader;
    }
    atomic_store(&reader->semaphore, 1);
    atomic_store(&reader->valid, true);
}

/* Called with the mutex, which it releases. */
static bool wait_in(struct control *control, struct waiting_room *queue, struct guest *self,
                    const struct deadline *deadline)
{
    struct mcs_node node;

    room_enter(queue, self);
    if (deadline != &no_wait) {
        mcs_release_node(&control->mutex);
        if (guest_await(self, deadline))
            return true;
        mcs_acquire_with(&control->mutex, &node);
    }

    bool gave_up = room_give_up(queue, self);

    mcs_release_node(&control->mutex);
    return !gave_up && guest_await(self, NULL);
}

static void read_unlock(void *state, void *token)
{
    struct reader *self = token;

    /* Pairs with the load in drain(). */
    atomic_store_explicit(&self->semaphore, 0, memory_order_release);
    wake(writers_key(state));
}

static enum outcome read_lock(void *state, void **token, const struct deadline *deadline)
{
    struct reader *self = own_reader(state);

    if (self == NULL)
        return OUT_OF_RESOURCES;
    *token = self;
    if (atomic_load(&self->valid)) {
        atomic_store(&self->semaphore, 1);
        if (atomic_load(&self->valid))
            return ACQUIRED;
        read_unlock(state, self);
    }

    struct control *control = control_of(state);
    struct waiting_reader waiting = {.reader = self};
    struct mcs_node node;

    mcs_acquire_with(&control->mutex, &node);
    if (control->writer)
        return acquired_if(wait_in(control, &control->reader_queue, &waiting.guest, deadline));
    admit_reader(control, self);
    mcs_release_node(&control->mutex);
    return ACQUIRED;
}

static enum outcome try_read(void *state, void **token)
{
    return read_lock(state, token, &no_wait);
}

static void write_unlock(void *state)
{
    struct control *control = control_of(state);
    struct guest *admitted = NULL;
    struct mcs_node node;

    mcs_acquire_with(&control->mutex, &node);
    control->writer = !room_is_empty(&control->writer_queue);
    if (control->writer)
        admitted = room_admit(&control->writer_queue, admitted);
    while (!control->writer && !room_is_empty(&control->reader_queue)) {
        admitted = room_admit(&control->reader_queue, admitted);
        admit_reader(control, ((struct waiting_reader *)admitted)->reader);
    }
    mcs_release_node(&control->mutex);
    tell_guests(admitted);
}

/* Invalidates the listed readers, waits for them to leave, and empties the list. */
static bool drain(void *state, struct control *control, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(writers_key(state), deadline);
    struct reader *reader;

    for (reader = control->valid_list; reader != NULL; reader = reader->next)
        atomic_store(&reader->valid, false);
    while ((reader = control->valid_list) != NULL) {
        while (atomic_load(&reader->semaphore) != 0)
            if (!wait_more(&waiter))
                return false;
        reader->listed = false;
        control->valid_list = reader->next;
    }
    return true;
}

static enum outcome write_lock(void *state, const struct deadline *deadline)
{
    struct control *control = control_of(state);
    struct mcs_node node;
    struct guest self;

    if (control == NULL)
        return OUT_OF_RESOURCES;
    mcs_acquire_with(&control->mutex, &node);
    if (!control->writer) {
        control->writer = true;
        mcs_release_node(&control->mutex);
    } else if (!wait_in(control, &control->writer_queue, &self, deadline)) {
        return BUSY;
    }
    if (drain(state, control, deadline))
        return ACQUIRED;
    write_unlock(state);
    return BUSY;
}

static enum outcome try_write(void *state)
{
    /* A try that is bound to fail should not turn readers away meanwhile. */
    return reader_states_are_zero(state) ? write_lock(state, &no_wait) : BUSY;
}

static enum outcome downgrade(void *state, void **token)
{
    struct reader *self = own_reader(state);

    if (self == NULL)
        return OUT_OF_RESOURCES;
    admit_reader(control_of(state), self);
    write_unlock(state);
    *token = self;
    return ACQUIRED;
}

static void destroy(void *state)
{
    side_detach(state);
}

const struct rwlock_backend hw_dynamic_rwlock_backend = {
    .traits.name = "hw-dynamic",
    .traits.summary = "a semaphore for each reader; a writer visits recent ones",
    .traits.choose_when = "there are many threads, few of which read between two writes",
    .traits.source = "Hsieh and Weihl, MIT/LCS/TR-521, 1991",
    .traits.preference = "writers",
    .traits.fairness = "writers in order; readers can starve",
    .traits.memory = "512 bytes per lock, up to 128 more for each reading thread; 2 KiB per thread",
    .traits.abandons_waits = true,
    .try_read = try_read,
    .read_lock = read_lock,
    .read_unlock = read_unlock,
    .try_write = try_write,
    .write_lock = write_lock,
    .write_unlock = write_unlock,
    .downgrade = downgrade,
    .destroy = destroy,
};
