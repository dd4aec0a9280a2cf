#include "algorithms/system/futex.h"

#include <errno.h>
#include <limits.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>

#include "algorithms/system/kernel.h"
#include "algorithms/system/thread_state.h"

static struct timespec timespec_of(uint64_t nanoseconds)
{
    return (struct timespec){(time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND)};
}

static enum sleep sleep_on(atomic_uint *word, int operation, unsigned value,
                           const struct timespec *time)
{
    thread_note_long_wait();
    this_thread()->has_slept = true;
    this_thread()->has_woken_another = false;

    /* The kernel ignores the fifth argument of a wait, and shows it in /proc. */
    const long result =
        kernel_call(SYS_futex, (long)word, operation | FUTEX_PRIVATE_FLAG, value, (long)time,
                    (long)this_thread()->awaited, FUTEX_BITSET_MATCH_ANY);

    if (result == -EAGAIN)
        return NEVER_SLEPT;
    return result == 0 ? WOKEN : CUT_SHORT;
}

enum sleep futex_wait(atomic_uint *word, unsigned expected, const struct deadline *deadline,
                      uint64_t limit)
{
    if (limit != FOREVER && limit < deadline_remaining(deadline)) {
        const struct timespec span = timespec_of(limit);

        return sleep_on(word, FUTEX_WAIT, expected, &span);
    }
    if (deadline == NULL)
        return sleep_on(word, FUTEX_WAIT, expected, NULL);

    /* An absolute time, so that the kernel follows a clock that is set meanwhile. */
    int clock = deadline->clock == CLOCK_REALTIME ? FUTEX_CLOCK_REALTIME : 0;

    return sleep_on(word, FUTEX_WAIT_BITSET | clock, expected, &deadline->time);
}

enum sleep futex_wait_cancellable(atomic_uint *word, unsigned expected,
                                  const struct deadline *deadline)
{
    int previous;

    /* Safe, since the wait holds nothing and changes nothing. A pending request acts here too. */
    /* NOLINTNEXTLINE(cert-pos47-c) */
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &previous);

    enum sleep sleep = futex_wait(word, expected, deadline, FOREVER);

    pthread_setcanceltype(previous, NULL);
    return sleep;
}

void cancellation_point(void)
{
    pthread_testcancel();
}

static void futex_wake(atomic_uint *word, unsigned most)
{
    if (kernel_call(SYS_futex, (long)word, FUTEX_WAKE_PRIVATE, most, 0, 0, 0) > 0)
        this_thread()->has_woken_another = true;
}

void futex_wake_one(atomic_uint *word)
{
    futex_wake(word, 1);
}

void futex_wake_all(atomic_uint *word)
{
    futex_wake(word, INT_MAX);
}

void sleep_for(uint64_t duration)
{
    atomic_uint never_woken = 0;
    uint64_t now = clock_now();

    for (uint64_t end = now + duration; now < end; now = clock_now())
        futex_wait(&never_woken, 0, NULL, end - now);
}
