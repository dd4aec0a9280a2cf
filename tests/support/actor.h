/* Another thread that makes calls on request, so that a test can lay out an interleaving. */
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>

typedef int action(void *object);

struct actor {
    pthread_t thread;
    pid_t id;
    sem_t requested;
    sem_t done;
    action *call;
    void *object;
    int result;
    _Atomic long long began; /* its processor time as it began the call, or BETWEEN_CALLS */
};

struct actor *actor_new(void);
void actor_end(struct actor *actor);

/* Begins a call and returns at once. */
void actor_begin(struct actor *actor, action *call, void *object);
/* Begins a call and returns once it is stuck, asleep or spinning. Aborts if it returns instead. */
void actor_block(struct actor *actor, action *call, void *object);
void actor_await_stuck(struct actor *actor);
/* After actor_block(), for a call that is sure to sleep. Under an emulator, a thread can use so
 * much time on its way there that it seems to be spinning. */
void actor_await_sleep(struct actor *actor);
/* Returns once the call has either returned or become stuck. */
void actor_settle(struct actor *actor);
bool actor_is_asleep(struct actor *actor);
bool actor_is_done(struct actor *actor);
/* Waits for the call that was begun. */
int actor_result(struct actor *actor);
/* Makes a whole call. */
int actor_do(struct actor *actor, action *call, void *object);

/* Traps the actor in a signal handler, wherever it is. */
void actor_stop_for_good(struct actor *actor);

/* Makes a call in a new thread, which has exited by the time this returns. */
int elsewhere(action *call, void *object);

/* Makes a call in a forked child, and returns the child's wait status. */
int in_child(action *call, void *object);
