/* Mutexee (Falsafi, Guerraoui, Picorel and Trigonakis, "Unlocking Energy", USENIX ATC 2016): a
 * futex mutex that avoids system calls. A waiter spins before it sleeps. A release that finds
 * sleepers watches the lock for a moment, and wakes nobody if another thread takes it: the duty
 * passes to that thread. So sleepers can starve. A lock whose watches keep failing shortens both
 * the spin and the watch for a while.
 *
 * It differs from the authors' code in these ways:
 * - The watch reads and writes a lock that has been released, so an exit guard covers it.
 * - The two flags are bits and not bytes, and each change is an atomic update of the whole word.
 * - Lengths are times and not cycles, and a spin pauses with cpu_relax() and not with a fence.
 * - A waiter can give up at a deadline. The optional time-out that limits starvation is left out.
 *
 * Under `park` the spin is this lock's own, and the runtime adds none. Under the other policies
 * nobody sleeps, so it is a test-and-set lock. */
#include "algorithms/system/futex.h"
#include "include/lockswap_lock.h"

/* The authors' values, with their cycles as nanoseconds at 3 GHz. */
#define CYCLES(count) (UINT64_C(count) / 3)
#define SPIN_TIME CYCLES(8192) /* outlasts a short hold, and costs less than a sleep */
#define WATCH_TIME CYCLES(384) /* long enough for a spinning thread to fetch the cache line */
#define SHORT_SPIN_TIME CYCLES(256)
#define SHORT_WATCH_TIME CYCLES(128)

/* Contended releases between two reviews of the mode. */
#define REVIEW_PERIOD BOUND(2048U, 1U)
/* More misses than this in a period show that spinning does not pay. Each return to spinning allows
 * one more, up to twice as many. */
#define FIRST_MISS_LIMIT BOUND(128U, 0U)
#define MOST_RETURNS_COUNTED BOUND(128U, 1U)
/* Reviews until the lock tries spinning again. Each return doubles it, up to 32. */
#define FIRST_STAY BOUND(8U, 1U)
#define MOST_STAY_DOUBLINGS 2U

enum {
    LOCKED = 1,
    CONTENDED = 2, /* threads may be asleep. Whoever clears it wakes one, which sets it again */
};

struct mutexee {
    atomic_uint word;
    struct exit_guard guard;
    /* Until it tries spinning again; zero while it spins in full. Relaxed throughout: waiters read
     * it only to choose a length, and the guard orders the rest. */
    atomic_uchar reviews_left;

    /* Used only with the guard raised. */
    uint8_t returns;   /* to spinning in full */
    uint16_t releases; /* contended ones, in this period */
    uint16_t misses;   /* those of them that had to wake a thread */
};

_Static_assert(sizeof(struct mutexee) <= MUTEX_STATE_SIZE, "fits in pthread_mutex_t");

static unsigned reviews_left(struct mutexee *lock)
{
    return atomic_load_explicit(&lock->reviews_left, memory_order_relaxed);
}

static bool spins_in_full(struct mutexee *lock)
{
    return reviews_left(lock) == 0;
}

static void review(struct mutexee *lock)
{
    unsigned left = reviews_left(lock);

    if (left > 0) {
        left--;
        if (left == 0 && lock->returns < MOST_RETURNS_COUNTED)
            lock->returns++;
    } else if (lock->misses > FIRST_MISS_LIMIT + lock->returns) {
        left = FIRST_STAY << shorter(lock->returns, MOST_STAY_DOUBLINGS);
    }
    atomic_store_explicit(&lock->reviews_left, left, memory_order_relaxed);
    lock->releases = 0;
    lock->misses = 0;
}

static bool take(struct mutexee *lock)
{
    return !(atomic_fetch_or(&lock->word, LOCKED) & LOCKED);
}

static bool take_by_spinning(struct mutexee *lock)
{
    const uint64_t end = clock_now() + (spins_in_full(lock) ? SPIN_TIME : SHORT_SPIN_TIME);

    do {
        cpu_relax();
        if (take(lock))
            return true;
    } while (clock_now() < end);
    return false;
}

static bool take_by_waiting(struct mutexee *lock, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(lock, deadline);

    waiter.expects_to_sleep = true;
    while (wait_awake(&waiter)) {
        if (take(lock))
            return true;
        if (deadline_remaining(deadline) == 0)
            return false;
    }
    /* A thread that was woken sets CONTENDED even if it then gives up, for those still asleep. */
    while (atomic_exchange(&lock->word, LOCKED | CONTENDED) & LOCKED) {
        if (deadline_remaining(deadline) == 0)
            return false;
        wait_asleep(&waiter, &lock->word, LOCKED | CONTENDED);
    }
    return true;
}

static enum outcome acquire(void *state, const struct deadline *deadline)
{
    return acquired_if(take(state) || take_by_spinning(state) || take_by_waiting(state, deadline));
}

static enum outcome try_acquire(void *state)
{
    return acquired_if(take(state));
}

/* Returns true, having cleared CONTENDED, if nobody takes the lock. One who does cannot release it
 * while the guard is raised, so no hold goes unseen. */
static bool stays_free(struct mutexee *lock)
{
    unsigned word = atomic_load(&lock->word);

    if (word & LOCKED)
        return false;

    const uint64_t now = clock_now();

    pause_until(now, now + (spins_in_full(lock) ? WATCH_TIME : SHORT_WATCH_TIME));
    return atomic_compare_exchange_strong(&lock->word, &word, 0);
}

static NEVER_INLINE void release_contended(struct mutexee *lock)
{
    exit_guard_raise(&lock->guard);
    if (++lock->releases == REVIEW_PERIOD)
        review(lock);
    atomic_fetch_sub(&lock->word, LOCKED);

    const bool missed = stays_free(lock);

    lock->misses += missed;
    exit_guard_lower(&lock->guard);
    if (missed)
        futex_wake_one(&lock->word);
}

static void release(void *state)
{
    struct mutexee *lock = state;
    unsigned word = LOCKED;

    exit_guard_await(&lock->guard);
    if (unlikely(!atomic_compare_exchange_strong(&lock->word, &word, 0)))
        release_contended(lock);
}

const struct mutex_backend mutexee_mutex_backend = {
    .traits.name = "mutexee",
    .traits.summary = "a futex mutex that wakes nobody if a spinner takes it",
    .traits.choose_when = "throughput and CPU time matter more than any one wait",
    .traits.source = "Falsafi, Guerraoui, Picorel and Trigonakis, USENIX ATC 2016",
    .traits.preference = "running threads",
    .traits.fairness = "none; sleeping threads can starve",
    .traits.memory = "none",
    .traits.abandons_waits = true,
    .try_lock = try_acquire,
    .lock = acquire,
    .unlock = release,
};
