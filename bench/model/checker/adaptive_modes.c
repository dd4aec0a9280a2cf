#include "bench/model/checker/adaptive_modes.h"

#include "algorithms/default/rwlock/rwlock.h"
#include "algorithms/system/futex.h"

#define PLENTY 1000000

static struct adaptive_rwlock *lock;
static struct adaptive_rwlock *rival;
static uint64_t first_mode;
static bool changed;

static uint64_t mode_of(struct adaptive_rwlock *which)
{
    return atomic_load(&which->state) & (RW_BIASED | RW_UNFENCED);
}

static void read_once(struct adaptive_rwlock *which)
{
    model_require(adaptive_rwlock_backend.read_lock(which, NULL, NULL) == ACQUIRED,
                  "a blocking call failed");
    adaptive_rwlock_backend.read_unlock(which, NULL);
}

static void set_estimate(atomic_uint *estimate, unsigned value)
{
    machine_atomic(&(struct atomic_access){STORE, estimate, sizeof *estimate, value,
                                           .order = __ATOMIC_RELAXED});
}

/* The use that has the number zero is a sample. */
static void sample_next_read(bool is_sample)
{
    uint32_t *uses = &this_thread()->reads;

    machine_plain(uses, sizeof *uses, true, NULL);
    *uses = is_sample ? UINT32_MAX : 0;
}

static void let_others_sleep(void)
{
    static atomic_uint never_woken;
    const struct deadline deadline = soon();

    futex_wait(&never_woken, 0, &deadline, FOREVER);
}

static void enter_slot_late(void)
{
    void *_Atomic *slot = adaptive_slot(thread_record(), lock);

    adaptive_rwlock_backend.write_lock(lock, NULL);
    let_others_sleep();
    machine_atomic(&(struct atomic_access){STORE, slot, sizeof *slot, (uintptr_t)lock,
                                           .order = __ATOMIC_SEQ_CST});
    adaptive_rwlock_backend.write_unlock(lock);
    let_others_sleep();
    if (adaptive_withdraw(lock, slot, MAY_GIVE_UP))
        adaptive_release_hold(lock);
}

void modes_take_step(char step)
{
    if (step == 'o') {
        read_once(rival);
    } else if (step == 'i') {
        enter_slot_late();
    } else if (step == 'q') {
        set_estimate(&lock->credit, 1);
    } else {
        set_estimate(&lock->credit, PLENTY);
        set_estimate(&lock->streak, PLENTY);
        sample_next_read(true);
    }
}

static struct adaptive_rwlock *find_rival(void)
{
    static struct adaptive_rwlock candidates[16 * READER_SLOTS];
    static struct thread_record any;
    struct adaptive_rwlock *candidate = candidates;

    while (adaptive_slot(&any, candidate) != adaptive_slot(&any, lock))
        model_require(++candidate < candidates + LENGTH(candidates), "set-up found no rival");
    model_name("rival", candidate, sizeof *candidate);
    return candidate;
}

void modes_prepare(void *state, enum start start, unsigned threads)
{
    lock = state;
    rival = find_rival();
    first_mode = start == BIASING ? 0 : RW_BIASED | (start == UNFENCED ? RW_UNFENCED : 0);
    while (mode_of(rival) != (RW_BIASED | (fence_is_asymmetric() ? RW_UNFENCED : 0)))
        read_once(rival);
    while (mode_of(lock) != first_mode)
        read_once(lock);

    /* Before the first bias only thread 0 has a record, with an entry left by an earlier lock. */
    if (start == BIASING)
        atomic_store(adaptive_slot(thread_record(), lock), lock);
    for (unsigned thread = 0; thread < threads; thread++) {
        model_act_as(thread);
        if (start != BIASING)
            thread_record();
        sample_next_read(start == BIASING || start == UNFENCING);
    }
    set_estimate(&lock->credit, start == UNBIASING ? 1 : PLENTY);
    set_estimate(&lock->streak, start == UNFENCING ? PLENTY : 0);
}

void modes_observe(void)
{
    changed |= lock != NULL && mode_of(lock) != first_mode;
}

bool modes_have_changed(void)
{
    return changed;
}
