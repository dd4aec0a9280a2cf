/* The counters order nothing, and every update of one is relaxed. */
#include "interpose/profile/record.h"

#include "algorithms/memory/thread.h"
#include "algorithms/system/clock.h"
#include "algorithms/system/fork.h"
#include "interpose/profile/file.h"
#include "interpose/profile/journal.h"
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
/* Of the threads that spin for a lock, one in this many counts among its waiters, for them all. */
#define SPIN_PERIOD 64

#define add(counter, amount) atomic_fetch_add_explicit(counter, amount, memory_order_relaxed)
#define get(counter) atomic_load_explicit(counter, memory_order_relaxed)

struct timed_hold {
    const void *lock; /* null if there is none */
    uint64_t began;
    uint16_t site;
    uint16_t weight;
};

/* The call in progress. It is not on the stack, since longjmp() or a signal handler's
 * own call may cut it short. The thread's next call then ends its wait. */
struct call {
    const void *lock; /* null unless a holder may be to blame */
    struct profile_site *site;
    struct profile_pending *pending; /* null unless its wait is a long one */
    uint64_t waits_since;
    const void *counted_at; /* the lock among whose waiters it counts, or null */
    unsigned weight;
};

static _Thread_local struct {
    unsigned epoch; /* the fork epoch in which it got its number; zero if it has none */
    unsigned number;
    unsigned stripe;
    uint64_t dice;
    uint64_t clock_cost;
    bool has_bound;
    struct call call;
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
    if (this_thread()->waited_since == 0)
        this_thread()->waited_since = clock_now();
    this_thread()->has_slept = true;
    thread_note_long_wait();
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

static unsigned number_of(const struct profile_site *site)
{
    return (unsigned)(site - profile_in_use->sites);
}

static void stop_counting(uint64_t now, bool acquired)
{
    const void *lock = self.call.counted_at;

    self.call.counted_at = NULL;
    if (lock != NULL)
        blame_remove_waiter(lock, self.call.weight, now != 0 ? now : clock_now(), acquired);
}

static void count_as_waiter(unsigned weight, uint64_t now)
{
    const void *lock = self.call.lock; /* which a signal handler's call may change */
    const bool counts = lock != NULL && blame_add_waiter(lock, weight, now);

    stop_counting(now, false);
    self.call.weight = weight;
    atomic_signal_fence(memory_order_seq_cst); /* pairs with this thread's signal handlers */
    self.call.counted_at = counts ? lock : NULL;
}

static void on_wait(bool is_long)
{
    const uint64_t since = this_thread()->waited_since;

    if (since == 0) /* it sleeps for something of the library's own */
        return;
    if (is_long) {
        this_thread()->on_wait = NULL;
        /* Only note_sleep_in_glibc() has set that by now, and it has just read the clock. */
        self.call.waits_since = this_thread()->has_slept ? since : clock_now();
        self.call.pending =
            pending_add(self.number, number_of(self.call.site), self.call.waits_since);
        count_as_waiter(1, self.call.waits_since);
    } else if (roll_dice() < UINT64_MAX / SPIN_PERIOD) {
        count_as_waiter(SPIN_PERIOD, since);
    }
}

static NEVER_INLINE void end_wait(uint64_t now, bool acquired)
{
    if (self.call.pending != NULL) {
        pending_remove(self.call.pending, self.call.waits_since);
        self.call.pending = NULL;
    }
    stop_counting(now, acquired);
}

void attempt_cancel(void *unused)
{
    (void)unused;
    this_thread()->on_wait = NULL;
    end_wait(0, false);
}

void record_resume_child(void)
{
    self.call.pending = NULL; /* it is the parent's */
    self.call.counted_at = NULL;
    blame_start();
}

void attempt_begin(struct attempt *attempt, void *lock, site_finder *site_of, enum purpose purpose)
{
    if (unlikely(self.call.pending != NULL) || unlikely(self.call.counted_at != NULL))
        end_wait(0, false);

    bool is_early = begin(attempt, lock, site_of, dice_say_sample());
    _Atomic uint64_t *threads = &attempt->site->threads[self.number % PROFILE_THREADS / 64];
    uint64_t bit = UINT64_C(1) << self.number % 64;

    if (unlikely((get(threads) & bit) == 0))
        atomic_fetch_or(threads, bit);
    attempt->purpose = purpose;
    self.call.lock = purpose <= TO_LOCK ? lock : NULL;
    self.call.site = attempt->site;
    this_thread()->on_wait = purpose != TO_SIGNAL ? on_wait : NULL;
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

/* A short wait or hold is sampled by chance, and then stands for all that were not. Returns the
 * stack, if one was taken. */
static struct profile_stack *sample_stack(uint64_t site, uint64_t length, uint64_t waiting,
                                          bool is_early)
{
    if (!is_early && length < STACK_PERIOD) {
        if (roll_dice() >= length * (UINT64_MAX / STACK_PERIOD))
            return NULL;
        waiting = waiting * STACK_PERIOD / length;
    }

    struct profile_stack *stack = profile_stack(site);

    if (stack != NULL)
        add(&stack->wait_time, waiting);
    return stack;
}

static void add_wait(const struct attempt *attempt, uint64_t began, uint64_t time, bool acquired)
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

    const struct profile_stack *stack = sample_stack(number_of(site), time, time, is_early);

    if (time >= PROFILE_SHORTEST_EVENT && attempt->purpose != TO_IDLE)
        timeline_add(number_of(site), stack, false, began, time);
}

static NEVER_INLINE int end_in_full(const struct attempt *attempt, int error)
{
    const enum purpose purpose = attempt->purpose;
    struct profile_stripe *stripe = attempt->stripe;
    const bool acquired = error == 0 || error == EOWNERDEAD;
    const bool is_shared = purpose == TO_READ || purpose == TO_SIGNAL;
    const uint64_t waited_since = purpose != TO_SIGNAL ? this_thread()->waited_since : 0;
    const uint64_t now = waited_since != 0 || attempt->weight != 0 ? clock_now() : 0;

    end_wait(now, acquired);
    if (!acquired && error != EBUSY && error != ETIMEDOUT && error != EINTR)
        return error;
    if (unlikely(attempt->weight != 0))
        add_call_time(attempt, waited_since != 0 ? waited_since : now, now);
    count_one(!acquired ? &stripe->failed : is_shared ? &stripe->shared : &stripe->exclusive);
    if (waited_since != 0)
        add_wait(attempt, waited_since, now - waited_since, acquired);
    if (unlikely(attempt->weight != 0)) {
        profile_tick(now);
        if (acquired && purpose <= TO_LOCK)
            *timed_hold_of(attempt->lock) = (struct timed_hold){
                attempt->lock, clock_now(), number_of(attempt->site), attempt->weight};
    }
    if (acquired && purpose <= TO_LOCK && blame_may_be_due(attempt->lock))
        blame_begin_hold(attempt->lock, purpose == TO_READ, attempt->weight);
    return error;
}

int attempt_end(const struct attempt *attempt, int error)
{
    this_thread()->on_wait = NULL;
    if (unlikely(error != 0) || unlikely(this_thread()->waited_since != 0) ||
        unlikely(attempt->weight != 0) || unlikely(attempt->purpose > TO_LOCK))
        return end_in_full(attempt, error);
    count_one(attempt->purpose == TO_READ ? &attempt->stripe->shared : &attempt->stripe->exclusive);
    if (blame_may_be_due(attempt->lock))
        blame_begin_hold(attempt->lock, attempt->purpose == TO_READ, 0);
    return 0;
}

static void end_timed_hold(struct timed_hold *hold)
{
    uint64_t time = clock_now() - hold->began;
    struct profile_site *site = &profile_in_use->sites[hold->site];

    hold->lock = NULL;
    time -= shorter(time, self.clock_cost);
    add(&own_stripe(site)->hold_time, time * hold->weight);
    add(&own_stripe(site)->holds_timed, hold->weight);
    raise_to(&site->longest_hold, time);
}

static NEVER_INLINE void end_hold(struct release *release, void *lock,
                                  const struct holding *holding)
{
    struct timed_hold *hold = timed_hold_of(lock);
    const enum purpose purpose = holding->purpose_of(lock);

    if (purpose == TO_RELOCK)
        return;
    if (hold->lock == lock)
        end_timed_hold(hold);
    if (blame_may_be_due(lock))
        release->charge = blame_end_hold(lock, purpose == TO_READ);
    if (release->charge.waiting != 0)
        release->site = holding->site_of(lock);
}

/* The chance of a stack goes by the time held, so that many waiters do not make it costly. */
static NEVER_INLINE void charge_holder(unsigned site, const struct charge *charge)
{
    const uint64_t waiting = charge->waiting * charge->weight;
    const struct profile_stack *stack =
        sample_stack(site | PROFILE_HOLDER, charge->held_for * charge->weight, waiting, false);

    if (stack != NULL)
        raise_to(&profile_in_use->longest_holds[stack - profile_in_use->stacks], charge->held_for);
    if (charge->held_for >= PROFILE_SHORT_SLEEP) {
        add(&profile_in_use->sites[site].long_hold_time, waiting);
        raise_to(&profile_in_use->sites[site].longest_hold, charge->held_for);
    }
    if (charge->held_for >= PROFILE_SHORTEST_EVENT)
        timeline_add(site, stack, true, charge->held_until - charge->held_for, charge->held_for);
}

/* Unlocks have dice of their own. A timed hold is longer than the rest, and loses its cache line
 * more often. */
void release_begin(struct release *release, void *lock, const struct holding *holding)
{
    const struct timed_hold *hold = timed_hold_of(lock);
    const bool is_early = hold->lock == lock && hold->weight == 1;

    release->charge.waiting = 0;
    if (unlikely(hold->lock == lock) || blame_may_be_due(lock))
        end_hold(release, lock, holding);
    release->call.weight = 0;
    if (is_early || dice_say_sample()) {
        if (begin(&release->call, lock, holding->site_of, true) || is_early)
            release->call.weight = is_early;
    }
}

int release_end(const struct release *release, int error)
{
    if (unlikely(release->call.weight != 0)) {
        uint64_t now = clock_now();

        add_call_time(&release->call, now, now);
    }
    if (unlikely(release->charge.waiting != 0))
        charge_holder(release->site, &release->charge);
    return error;
}

/* The release may be deep in glibc, so this stack is taken before it. */
void hold_pause(void *lock, const struct holding *holding)
{
    struct release release = {0};

    end_hold(&release, lock, holding);
    if (release.charge.waiting != 0)
        charge_holder(release.site, &release.charge);
}

void hold_resume(const void *lock)
{
    if (blame_may_be_due(lock))
        blame_begin_hold(lock, false, dice_say_sample() ? SAMPLE_PERIOD : 0);
}
