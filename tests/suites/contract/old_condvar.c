/* Programs built for glibc before 2.3.2 on x86-64 give a condvar the room of one pointer. */
#include "tests/support/suite.h"

#if defined(__x86_64__)

SUITE(old_condvar);

#define OLD(name)                                                                                  \
    __typeof__(pthread_cond_##name) old_##name;                                                    \
    __asm__(".symver old_" #name ", pthread_cond_" #name "@GLIBC_2.2.5")

OLD(init);
OLD(destroy);
OLD(signal);
OLD(broadcast);
OLD(wait);
OLD(timedwait);

#define RUBBISH 0xA5

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t cond;
static int tickets;

static int await_old_ticket(void *unused)
{
    (void)unused;
    require_ok(lock_mutex(&mutex));
    while (tickets == 0)
        require_ok(old_wait(&cond, &mutex));
    tickets--;
    return unlock_mutex(&mutex);
}

static void give_tickets(int count, int (*notify)(pthread_cond_t *))
{
    check_ok(lock_mutex(&mutex));
    tickets += count;
    check_ok(notify(&cond));
    check_ok(unlock_mutex(&mutex));
}

Test(old_condvar, it_signals_broadcasts_and_times_out_in_the_room_of_a_pointer)
{
    struct actor *waiters[] = {actor_new(), actor_new()};
    struct timespec soon = time_in(CLOCK_REALTIME, 1000);

    memset(&cond, RUBBISH, sizeof cond);
    check_ok(old_init(&cond, NULL));
    give_tickets(0, old_signal);
    give_tickets(0, old_broadcast);

    actor_block(waiters[0], await_old_ticket, NULL);
    give_tickets(1, old_signal);
    check_ok(actor_result(waiters[0]));

    for (size_t i = 0; i < LENGTH(waiters); i++)
        actor_block(waiters[i], await_old_ticket, NULL);
    give_tickets(LENGTH(waiters), old_broadcast);
    for (size_t i = 0; i < LENGTH(waiters); i++)
        check_ok(actor_result(waiters[i]));

    check_ok(lock_mutex(&mutex));
    check(old_timedwait(&cond, &mutex, &soon), ETIMEDOUT);
    check_ok(old_destroy(&cond));
    for (size_t i = sizeof(void *); i < sizeof cond; i++)
        check((unsigned char)cond.__size[i], RUBBISH);
}

Test(old_condvar, it_cannot_be_shared_between_processes)
{
    pthread_condattr_t attributes;

    pthread_condattr_init(&attributes);
    check_ok(old_init(&cond, &attributes));
    pthread_condattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    check(old_init(&cond, &attributes), EINVAL);
}

#endif
