#include "algorithms/published/parts/seats.h"

#include "algorithms/memory/thread.h"
#include "algorithms/waiting/wait.h"

#define FIRST_SEATS 2

struct instance {
    atomic_uint holder; /* one more than its seat, or zero */
    /* These two are set by the holder, for the release. */
    unsigned seats;
    const struct seated_algorithm *algorithm;
    _Alignas(8) unsigned char memory[];
};

/* The last instance, which is made large enough for the seat. Null if there is no memory. */
static struct instance *latest(struct seated_lock *lock, const struct seated_algorithm *algorithm,
                               unsigned self, unsigned *seats)
{
    struct instance *instance =
        side_memory(&lock->instances, sizeof *instance + algorithm->size(FIRST_SEATS));

    for (*seats = FIRST_SEATS; instance != NULL; *seats *= 2) {
        struct instance *next = side_next(instance);

        if (next == NULL && self < *seats)
            break;
        instance = next != NULL
                       ? next
                       : side_extend(instance, sizeof *instance + algorithm->size(2 * *seats));
    }
    return instance;
}

/* Until the holder is not in that seat, or with ANY_SEAT, until there is none. */
#define ANY_SEAT UINT32_MAX

static bool await_departure(struct instance *instance, unsigned seat,
                            const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(&instance->holder, deadline);
    unsigned holder;

    while ((holder = atomic_load(&instance->holder)) != 0 &&
           (seat == ANY_SEAT || holder == seat + 1))
        if (!wait_more(&waiter))
            return false;
    return true;
}

static void vacate(struct instance *instance)
{
    instance->algorithm->leave(instance->memory, instance->seats,
                               atomic_load(&instance->holder) - 1);
    /* Pairs with the load in await_departure(). */
    atomic_store_explicit(&instance->holder, 0, memory_order_release);
    wake(&instance->holder);
}

static bool win(struct instance *instance, const struct seated_algorithm *algorithm, unsigned seats,
                unsigned self, const struct deadline *deadline)
{
    /* The seat is still in use if this thread, or the last to have its record, holds the lock. */
    if (!await_departure(instance, self, deadline) ||
        !algorithm->enter(instance->memory, seats, self, deadline))
        return false;
    await_departure(instance, ANY_SEAT, NULL); /* which has at most a few steps to go */
    instance->seats = seats;
    instance->algorithm = algorithm;
    atomic_store(&instance->holder, self + 1);
    return true;
}

static bool await_earlier_instances(struct seated_lock *lock, struct instance *mine,
                                    const struct deadline *deadline)
{
    for (void *earlier = side_find(&lock->instances); earlier != mine; earlier = side_next(earlier))
        if (!await_departure(earlier, ANY_SEAT, deadline))
            return false;
    return true;
}

static enum outcome acquire_from(struct seated_lock *lock, const struct seated_algorithm *algorithm,
                                 unsigned self, const struct deadline *deadline)
{
    for (;;) {
        unsigned seats;
        struct instance *instance = latest(lock, algorithm, self, &seats);

        if (instance == NULL)
            return OUT_OF_RESOURCES;
        if (!win(instance, algorithm, seats, self, deadline))
            return BUSY;

        bool outgrown = side_next(instance) != NULL;

        if (!outgrown && await_earlier_instances(lock, instance, deadline)) {
            lock->held = instance;
            return ACQUIRED;
        }
        vacate(instance);
        if (!outgrown)
            return BUSY;
    }
}

enum outcome seated_acquire(struct seated_lock *lock, const struct seated_algorithm *algorithm,
                            const struct deadline *deadline)
{
    thread_pin();

    struct thread_record *self = thread_record();
    enum outcome outcome =
        self != NULL ? acquire_from(lock, algorithm, self->index, deadline) : OUT_OF_RESOURCES;

    thread_unpin();
    return outcome;
}

void seated_release(void *state)
{
    struct seated_lock *lock = state;

    vacate(lock->held);
}

void seated_destroy(void *state)
{
    struct seated_lock *lock = state;

    side_detach(&lock->instances);
}
