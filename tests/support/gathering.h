/* A condvar with its mutex and a count of tickets, and the ways in which tests wait on it. */
#pragma once

#include "tests/support/actor.h"

struct gathering {
    pthread_mutex_t mutex;
    pthread_cond_t cond;
    int arrived;
    int tickets;
};

#define GATHERING_INITIALIZER                                                                      \
    {                                                                                              \
        PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER, 0, 0                                  \
    }

/* Waits until there is a ticket, and takes it. */
int await_ticket(void *gathering);

/* Adds a ticket and signals. */
int give_ticket(void *gathering);

/* Returns once that many threads have begun to wait. */
void await_arrivals(struct gathering *gathering, int count);

/* A new actor that is asleep in await_ticket(). */
struct actor *new_waiter(struct gathering *gathering);

void make_shared_cond(pthread_cond_t *cond);
