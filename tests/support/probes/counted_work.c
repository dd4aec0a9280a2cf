/* A fixed amount of locking, for the tests of counters. With no argument it does that and ends.
 * With the names of two FIFOs it is a server, which does as much whenever it is asked, and far more
 * of other work as it starts and as it stops. */
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "tests/support/require.h"

#define OPERATIONS 200000
#define OTHER_STEPS 20000000

static void lock_and_unlock(void)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    for (int i = 0; i < OPERATIONS; i++)
        require_ok(pthread_mutex_lock(&mutex) | pthread_mutex_unlock(&mutex));
}

static void do_other_work(void)
{
    for (int i = 0; i < OTHER_STEPS; i++)
        __asm__ volatile("");
}

static void stop(int number)
{
    (void)number;
    do_other_work();
    _exit(0);
}

int main(int argc, char **argv)
{
    char request;

    if (argc < 3) {
        lock_and_unlock();
        return printf("%d operations\n", OPERATIONS) < 0;
    }
    signal(SIGTERM, stop);
    do_other_work();

    const int requests = open(argv[1], O_RDWR);
    const int answers = open(argv[2], O_RDWR);

    while (read(requests, &request, 1) == 1) {
        lock_and_unlock();
        require(write(answers, "\n", 1) == 1);
    }
    return 1;
}
