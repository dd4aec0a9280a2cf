/* The counters order nothing, and every update of one is relaxed. */
#include "interpose/profile/record.h"

#include "algorithms/memory/thread.h"
#include "algorithms/system/clock.h"
#include "algorithms/system/fork.h"
#include "interpose/profile/file.h"
#include "interpose/profile/tables.h"

/* A stripe's first acquisitions are all timed, and then one in this many. */
#define SAMPLE_PERIOD 64
/* A sample that took longer was preempted, and would be multiplied. */
#define LONGEST_CALL ((int64_t)(50 * MICROSECOND))
#define TIMED_HOLD_BITS 2
/* A wait that ends sooner has not left the processor, whatever it meant to do. */
#define SHORTEST_SLEEP (2 * MICROSECOND)
/* A site's first waits all have their stacks taken. After that, one is taken for each so much
 * waiting, which is dozens of times what it costs. */
#define FIRST_STACKS 16
#define STACK_PERIOD (250 * MICROSECOND)

#define add(counter, amount) atomic_fetch_add_explicit(counter, amount, memory_order_relaxed)
#define get(counter) atomic_load_explicit(counter, memory_order_relaxed)

struct timed_hold {
    const void *lock; /* null if there is none */
    uint64_t began;
    uint16_t site;
    uint16_t weight;
};

static _Thread_local struct {
    unsigned epoch; /* the fork epoch in which it got its number; zero if it has none */
    unsigned number;
    unsigned stripe;
    uint64_t dice;
    uint64_t clock_cost;
    bool has_bound;
    struct timed_hold holds[1 << TIMED_HOLD_BITS]; /* a later one may push an earlier one out */
} self;

static struct timed_hold *timed_hold_of(const void *lock)
{
    return &self.holds[hash_bits((uintptr_t)lock, TIMED_HOLD_BITS)];
}

static void raise_to(_Atomic uint64_t *longest, uint64_t time)
{
    uint64_t seen = get(longest);

    while (seen < time && !atomic_compare_exchange_weak(longest, &seen, time))
        continue;
}

ALWAYS_INLINE struct profile_stripe *own_stripe(struct profile_site *site)
{
    if (unlikely(self.epoch != fork_epoch())) {
        self.number = (unsigned)add(&profile_in_use->header.threads, 1);
        self.epoch = fork_epoch();
        self.dice = self.number;
        self.stripe = self.number % (PROFILE_STRIPES - PROFILE_OWN_STRIPES) +
                      (self.number < PROFILE_OWN_STRIPES ? 0 : PROFILE_OWN_STRIPES);
    }
    return &site->stripes[self.stripe];
}

/* The caller holds the lock, and an atomic addition would make others wait the longer. */
static void count_one(_Atomic uint64_t *counter)
{
    if (self.stripe < PROFILE_OWN_STRIPES)
        atomic_store_explicit(counter, get(counter) + 1, memory_order_relaxed);
    else
        add(counter, 1);
}

void note_new_lock(unsigned site)
{
    add(&profile_in_use->sites[site].locks, 1);
    self.has_bound = true;
}

void note_sleep_in_glibc(void)
{
    thread_note_wait(clock_now());
    this_thread()->has_slept = true;
}

static uint64_t roll_dice(void)
{
    /* Knuth's MMIX generator. */
    self.dice = self.dice * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return self.dice;
}

static bool dice_say_sample(void)
{
    return unlikely(roll_dice() < UINT64_MAX / SAMPLE_PERIOD);
}

/* Returns whether the stripe is still in its first acquisitions. */
ALWAYS_INLINE bool begin(struct attempt *attempt, void *lock, site_finder *site_of, bool sampled)
{
    attempt->lock = lock;
    attempt->weight = sampled ? SAMPLE_PERIOD : 0;
    attempt->began = sampled ? clock_now() : 0;
    self.has_bound = false;
    attempt->site = &profile_in_use->sites[site_of(lock)];
    attempt->stripe = own_stripe(attempt->site);
    if (sampled && self.has_bound)
        attempt->began = clock_now();
    return get(&attempt->stripe->shared) + get(&attempt->stripe->exclusive) < SAMPLE_PERIOD;
}

/* `now` was read just before, which tells what reading the clock costs. */
static void add_call_time(const struct attempt *attempt, uint64_t ended, uint64_t now)
{
    self.clock_cost = clock_now() - now;

    int64_t time = (int64_t)(ended - attempt->began - self.clock_cost);

    if (time > -LONGEST_CALL && time < LONGEST_CALL)
        add(&attempt->stripe->call_time, time * attempt->weight);
}

void attempt_begin(struct attempt *attempt, void *lock, site_finder *site_of)
{
    bool is_early = begin(attempt, lock, site_of, dice_say_sample());
    _Atomic uint64_t *threads = &attempt->site->threads[self.number % PROFILE_THREADS / 64];
    uint64_t bit = UINT64_C(1) << self.number % 64;

    if (unlikely((get(threads) & bit) == 0))
        atomic_fetch_or(threads, bit);
    this_thread()->waited_since = 0;
    this_thread()->has_slept = false;
    if (unlikely(is_early)) {
        attempt->weight = 1;
        attempt->began = clock_now();
    }
}

static unsigned wait_bucket_of(uint64_t time)
{
    if (time < 16)
        return 0;

    unsigned power = 63 - (unsigned)__builtin_clzll(time);

    return (unsigned)shorter(4 * (uint64_t)(power - 4) + (time >> (power - 2) & 3),
                             PROFILE_WAIT_BUCKETS - 1);
}

/* A short wait is sampled by chance, and then stands for all that were not. */
static void sample_stack(const struct profile_site *site, uint64_t time, bool is_early)
{
    if (!is_early && time < STACK_PERIOD) {
        if (roll_dice() >= time * (UINT64_MAX / STACK_PERIOD))
            return;
        time = STACK_PERIOD;
    }

    struct profile_stack *stack = profile_stack((unsigned)(site - profile_in_use->sites));

    if (stack != NULL)
        add(&stack->wait_time, time);
}

static void add_wait(const struct attempt *attempt, uint64_t time, bool acquired)
{
    struct profile_site *site = attempt->site;
    const bool is_early = add(&attempt->stripe->contended, acquired) < FIRST_STACKS && acquired;

    add(&attempt->stripe->wait_time, time);
    add(&site->waits[wait_bucket_of(time)], 1);
    raise_to(&site->longest_wait, time);
    if (!this_thread()->has_slept || time < SHORTEST_SLEEP) {
        add(&site->spin_time, time);
    } else if (acquired && time < PROFILE_SHORT_SLEEP) {
        add(&site->short_sleeps, 1);
        add(&site->short_sleep_time, time);
    }
    sample_stack(site, time, is_early);
}

int attempt_end(const struct attempt *attempt, enum purpose purpose, int error)
{
    struct profile_stripe *stripe = attempt->stripe;
    const bool acquired = error == 0 || error == EOWNERDEAD;
    const bool is_shared = purpose == TO_READ || purpose == TO_SIGNAL;
    const uint64_t waited_since = purpose != TO_SIGNAL ? this_thread()->waited_since : 0;
    const uint64_t now = waited_since != 0 || attempt->weight != 0 ? clock_now() : 0;

    if (!acquired && error != EBUSY && error != ETIMEDOUT && error != EINTR)
        return error;
    if (unlikely(attempt->weight != 0))
        add_call_time(attempt, waited_since != 0 ? waited_since : now, now);
    count_one(!acquired ? &stripe->failed : is_shared ? &stripe->shared : &stripe->exclusive);
    if (waited_since != 0)
        add_wait(attempt, now - waited_since, acquired);
    if (unlikely(attempt->weight != 0)) {
        profile_tick(now);
        if (acquired && purpose <= TO_LOCK)
            *timed_hold_of(attempt->lock) = (struct timed_hold){
                attempt->lock, clock_now(), attempt->site - profile_in_use->sites, attempt->weight};
    }
    return error;
}

void hold_end(const void *lock)
{
    struct timed_hold *hold = timed_hold_of(lock);

    if (likely(hold->lock != lock))
        return;

    uint64_t time = clock_now() - hold->began;
    struct profile_site *site = &profile_in_use->sites[hold->site];

    hold->lock = NULL;
    time -= shorter(time, self.clock_cost);
    add(&own_stripe(site)->hold_time, time * hold->weight);
    add(&own_stripe(site)->holds_timed, hold->weight);
    raise_to(&site->longest_hold, time);
}

/* Unlocks have dice of their own. A timed hold is longer than the rest, and loses its cache line
 * more often. */
void release_begin(struct attempt *release, void *lock, site_finder *site_of)
{
    const struct timed_hold *hold = timed_hold_of(lock);
    const bool is_early = hold->lock == lock && hold->weight == 1;

    hold_end(lock);
    release->weight = 0;
    if (is_early || dice_say_sample()) {
        if (begin(release, lock, site_of, true) || is_early)
            release->weight = is_early;
    }
}

int release_end(const struct attempt *release, int error)
{
    if (unlikely(release->weight != 0)) {
        uint64_t now = clock_now();

        add_call_time(release, now, now);
    }
    return error;
}
