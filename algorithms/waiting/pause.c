#include "algorithms/waiting/pause.h"

#include "algorithms/system/clock.h"
#include "algorithms/system/cpu.h"

uint64_t pause_until(uint64_t now, uint64_t end)
{
    do
        cpu_relax();
    while (now < end && (now = clock_now()) < end);
    return now;
}
