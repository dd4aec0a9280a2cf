/* The threads in a queue wake each other, so those who use the lock make no system call for them:
 *
 *     arrive --> sleep --> be called --> book the next admission, --> call the --> return
 *        |                   |      ^    and spin until then          next one
 *        |                   |      |
 *        +-------------------|------+  if no admission has been booked lately
 *                            |
 *                            +--> call two, and return:  if the lock has not been busy lately
 *
 * Whoever has been called, or has changed the queue's word to anything but zero, answers for the
 * sleepers. It is quit of that once it has woken one, or seen that another thread answers for them.
 *
 * Everything here is sequentially consistent. */
#include "algorithms/runtime/admission.h"

#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/pause.h"
#include "algorithms/runtime/thread_state.h"

/* A lock that has not been busy for this long has room for more threads. */
#define CALM (64 * MICROSECOND)
/* If the latest admission is older than this, the thread that was called next may be unable to run.
 * A new arrival then does not rely on it. */
#define LEASE (128 * MICROSECOND)
/* A sleeper looks at that too, after this long, which is over two rounds of 125 threads. It then
 * looks each time that its wait has doubled. */
#define BACKSTOP (10 * MILLISECOND)

/* Processors with nearby numbers usually share a cache, or at least a socket. */
#define NEIGHBOURS 8
/* A futex sleeper has 32 bits to be woken by. Here there is one for each neighbourhood in each of
 * two rounds. */
#define NEIGHBOURHOODS 16
#define EVEN_ROUND ((1U << NEIGHBOURHOODS) - 1)

/* The fields of `word`, which is zero while nobody is asleep. The top one has the low bits of the
 * time for which the latest admission was booked. */
enum { IN_USE = 1, IN_ODD_ROUND = 2, ONE_MICROSECOND = 4 };

static struct queue {
    _Alignas(CACHE_LINE) atomic_uint word;
    _Atomic uint64_t last_busy; /* when a thread last arrived, or noted that the lock is busy */
} queues[1 << ADMISSION_QUEUE_BITS];

_Atomic uint64_t admission_backstops;

static struct queue *queue_of(const void *lock)
{
    return &queues[admission_queue_number(lock)];
}

static bool change(struct queue *queue, unsigned from, unsigned to)
{
    return atomic_compare_exchange_strong(&queue->word, &from, to);
}

static unsigned time_field(uint64_t time)
{
    return (unsigned)(time / MICROSECOND * ONE_MICROSECOND);
}

/* Negative while a thread is still waiting for it. */
static int64_t time_since_admission(unsigned word, uint64_t now)
{
    const int32_t difference = (int32_t)(time_field(now) - (word & -ONE_MICROSECOND));

    return difference / ONE_MICROSECOND * (int64_t)MICROSECOND;
}

static bool is_running(unsigned word, uint64_t now)
{
    const int64_t since = time_since_admission(word, now);

    return word != 0 && since > -(int64_t)LEASE && since < (int64_t)LEASE;
}

void admission_note_busy(const void *lock, uint64_t now)
{
    struct queue *queue = queue_of(lock);

    if (now > atomic_load(&queue->last_busy) + CALM / 2)
        atomic_store(&queue->last_busy, now);
}

static unsigned this_round(unsigned word)
{
    return word & IN_ODD_ROUND ? ~EVEN_ROUND : EVEN_ROUND;
}

static unsigned neighbours_of(unsigned processor)
{
    return (1U << NEIGHBOURHOODS | 1U) << processor / NEIGHBOURS % NEIGHBOURHOODS;
}

/* Going through the neighbourhoods in order, a round seldom crosses from one socket to another,
 * and a thread has the same place in each. */
static bool call_in_round(struct queue *queue, unsigned round, unsigned processor)
{
    return futex_wake_among(&queue->word, round & neighbours_of(processor)) ||
           futex_wake_among(&queue->word, round & neighbours_of(processor + NEIGHBOURS)) ||
           futex_wake_among(&queue->word, round);
}

/* Wakes a thread of this round, or else of the next. With none it closes the queue, which sends
 * back any thread that was on its way to sleep. */
static void call_next(struct queue *queue, unsigned word, unsigned processor)
{
    for (;; word ^= IN_ODD_ROUND) {
        if (word == 0 || call_in_round(queue, this_round(word), processor))
            return;
        if (change(queue, word, word ^ IN_ODD_ROUND))
            break;
        /* If another thread has only ended the round, the one that it woke may be relying on us. */
        if (atomic_load(&queue->word) != (word ^ IN_ODD_ROUND))
            return;
    }

    const unsigned next_round = word ^ IN_ODD_ROUND;

    if (!call_in_round(queue, this_round(next_round), 0) && change(queue, next_round, 0))
        futex_wake_all(&queue->word);
}

/* False if the word has changed. */
static bool take_next_admission(struct queue *queue, unsigned word, unsigned processor,
                                uint64_t interval, uint64_t now)
{
    const uint64_t since = is_running(word, now) ? (uint64_t)time_since_admission(word, now) : 0;
    const uint64_t due = now + interval - shorter(since, interval);
    const unsigned booked = time_field(due) | (word & IN_ODD_ROUND) | IN_USE;

    if (!change(queue, word, booked))
        return false;
    pause_until(now, due);
    call_next(queue, booked, processor);
    return true;
}

static bool is_calm(struct queue *queue, uint64_t now)
{
    return now > atomic_load(&queue->last_busy) + CALM;
}

static void count_backstop_if_needed(struct queue *queue, uint64_t alarm)
{
    const uint64_t now = clock_now();

    if (now >= alarm && !is_running(atomic_load(&queue->word), now))
        atomic_fetch_add(&admission_backstops, 1);
}

/* Returns whether it was called. */
static bool await_in(struct queue *queue, unsigned round, unsigned processor, uint64_t interval,
                     const struct deadline *deadline)
{
    const uint64_t arrived = clock_now();
    bool is_called = false;
    unsigned calls = 0;

    atomic_store(&queue->last_busy, arrived);
    for (;;) {
        const unsigned word = atomic_load(&queue->word);
        const uint64_t now = clock_now();

        if (is_called && is_calm(queue, now)) {
            call_next(queue, word, processor);
            call_next(queue, word, processor);
            return calls > 0;
        }
        if (!is_running(word, now) || (is_called && time_since_admission(word, now) >= 0)) {
            if (take_next_admission(queue, word, processor, interval, now))
                return calls > 0;
            continue;
        }

        /* Another thread has the next admission, so one that was called can go back to sleep. But
         * if it is always slow to run, that could go on for ever. */
        if (is_called && calls > 1)
            return calls > 0;

        const uint64_t longest_sleep = BACKSTOP + (now - arrived);

        if (deadline_remaining(deadline) < 2 * longest_sleep)
            return calls > 0;

        /* One that has been called answers any call, since its round may be over. */
        const unsigned place = calls > 0 ? ~0U : round & neighbours_of(processor);
        const enum sleep sleep = futex_wait_among(&queue->word, word, place, now + longest_sleep);

        if (sleep != NEVER_SLEPT)
            is_called = sleep == WOKEN;
        calls += sleep == WOKEN;
        if (sleep == CUT_SHORT)
            count_backstop_if_needed(queue, now + longest_sleep);
    }
}

/* A thread joins the round after the one in which it was last called, which may have begun by now.
 * So none is called twice in a round, and each round ends. */
void admission_await(const void *lock, unsigned processor, uint64_t interval,
                     const struct deadline *deadline)
{
    struct queue *queue = queue_of(lock);
    struct last_turn *turn = &this_thread()->last_turn;

    if (turn->queue != queue)
        *turn = (struct last_turn){queue, this_round(atomic_load(&queue->word))};

    const unsigned round = ~turn->round;

    if (await_in(queue, round, processor, interval, deadline))
        *turn = (struct last_turn){queue, round};
}
