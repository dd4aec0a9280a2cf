/* Data that each kind of lock guards, for the race detectors. With an argument it has a race. */
#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <time.h>

enum { ROUNDS = 200 };

static pthread_mutex_t mutex;
static pthread_rwlock_t rwlock;
static pthread_cond_t cond;
static int turn, written, seen[2], races;
static volatile int unguarded;

static void *play(void *argument)
{
    int *mine = argument;
    const int side = (int)(mine - seen);

    if (races)
        unguarded++;
    for (int i = 0; i < ROUNDS; i++) {
        struct timespec deadline;

        clock_gettime(CLOCK_REALTIME, &deadline);
        deadline.tv_sec += 100;
        pthread_mutex_lock(&mutex);
        while (turn != side)
            if (pthread_cond_timedwait(&cond, &mutex, &deadline) == ETIMEDOUT)
                return NULL;
        turn = !side;
        pthread_cond_signal(&cond);
        pthread_mutex_unlock(&mutex);

        pthread_rwlock_wrlock(&rwlock);
        written++;
        pthread_rwlock_unlock(&rwlock);
        pthread_rwlock_rdlock(&rwlock);
        *mine = written;
        pthread_rwlock_unlock(&rwlock);
    }
    return NULL;
}

int main(int argc, char **argv)
{
    pthread_t thread;

    (void)argv;
    races = argc > 1;
    pthread_mutex_init(&mutex, NULL);
    pthread_rwlock_init(&rwlock, NULL);
    pthread_cond_init(&cond, NULL);
    pthread_create(&thread, NULL, play, &seen[1]);
    play(&seen[0]);
    pthread_join(thread, NULL);
    printf("%d writes\n", written);
    return 0;
}
