/* Threads change processor while they hold a read lock, and between calls. */
#include <sched.h>

#include "tests/support/suite.h"

SUITE(migration);

static cpu_set_t allowed;

static void move_to_next_cpu(void)
{
    int cpu = sched_getcpu();
    cpu_set_t only = {0};

    do
        cpu = (cpu + 1) % CPU_SETSIZE;
    while (!CPU_ISSET(cpu, &allowed));
    CPU_SET(cpu, &only);
    require_ok(sched_setaffinity(0, sizeof only, &only));
}

Test(migration, a_hold_taken_on_one_processor_is_seen_and_released_on_another)
{
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;

    check_ok(sched_getaffinity(0, sizeof allowed, &allowed));
    for (int round = 0; round < 6; round++) {
        check_ok((round % 3 == 2 ? wrlock : rdlock)(&rwlock));
        move_to_next_cpu();
        check(elsewhere(probe_write, &rwlock), EBUSY);
        check(elsewhere(probe_read, &rwlock), round % 3 == 2 ? EBUSY : 0);
        check_ok(unlock_rwlock(&rwlock));
        check_ok(elsewhere(probe_write, &rwlock));
    }
}
