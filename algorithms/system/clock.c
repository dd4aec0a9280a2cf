#include "algorithms/system/clock.h"

const struct deadline no_wait = {.clock = CLOCK_MONOTONIC};

static uint64_t nanoseconds(struct timespec time)
{
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static uint64_t read_clock(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return nanoseconds(now);
}

uint64_t clock_now(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

uint64_t deadline_remaining(const struct deadline *deadline)
{
    if (deadline == NULL || deadline->time.tv_sec >= (time_t)(FOREVER / SECOND))
        return FOREVER;
    if (deadline == &no_wait || deadline->time.tv_sec < 0)
        return 0;

    uint64_t end = nanoseconds(deadline->time);
    uint64_t now = read_clock(deadline->clock);

    return end > now ? end - now : 0;
}
