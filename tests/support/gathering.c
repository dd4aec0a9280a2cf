#include "tests/support/gathering.h"

#include <unistd.h>

#include "tests/support/require.h"

int await_ticket(void *argument)
{
    struct gathering *gathering = argument;

    require_ok(pthread_mutex_lock(&gathering->mutex));
    gathering->arrived++;
    while (gathering->tickets == 0)
        require_ok(pthread_cond_wait(&gathering->cond, &gathering->mutex));
    gathering->tickets--;
    return pthread_mutex_unlock(&gathering->mutex);
}

int give_ticket(void *argument)
{
    struct gathering *gathering = argument;

    require_ok(pthread_mutex_lock(&gathering->mutex));
    gathering->tickets++;
    require_ok(pthread_mutex_unlock(&gathering->mutex));
    return pthread_cond_signal(&gathering->cond);
}

static int arrivals(struct gathering *gathering)
{
    require_ok(pthread_mutex_lock(&gathering->mutex));

    int arrived = gathering->arrived;

    require_ok(pthread_mutex_unlock(&gathering->mutex));
    return arrived;
}

void await_arrivals(struct gathering *gathering, int count)
{
    while (arrivals(gathering) < count)
        usleep(100);
}

struct actor *new_waiter(struct gathering *gathering)
{
    struct actor *waiter = actor_new();
    int before = arrivals(gathering);

    actor_begin(waiter, await_ticket, gathering);
    await_arrivals(gathering, before + 1);
    actor_await_stuck(waiter);
    return waiter;
}

void make_shared_cond(pthread_cond_t *cond)
{
    pthread_condattr_t attributes;

    require_ok(pthread_condattr_init(&attributes));
    require_ok(pthread_condattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED));
    require_ok(pthread_cond_init(cond, &attributes));
}
