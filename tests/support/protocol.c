#include "tests/support/protocol.h"

#include <dlfcn.h>
#include <errno.h>

#include "tests/support/actor.h"
#include "tests/support/calls.h"
#include "tests/support/require.h"

struct scene {
    const struct lock_calls *first;  /* the main thread's */
    const struct lock_calls *second; /* the other thread's */
    pthread_mutex_t mutex;
    pthread_rwlock_t rwlock;
    pthread_cond_t cond;
    mtx_t mtx;
    cnd_t cnd;
    bool ready;
};

struct lock_calls lock_calls_in(void *handle)
{
#define LOOK_UP(name) (__typeof__(&(name)))dlsym(handle, #name),
    return (struct lock_calls){PROTOCOL_CALLS(LOOK_UP)};
}

static int pass_mutex(void *argument)
{
    struct scene *scene = argument;

    require_equal(scene->second->pthread_mutex_trylock(&scene->mutex), EBUSY);
    require_ok(scene->second->pthread_mutex_lock(&scene->mutex));
    return scene->second->pthread_mutex_unlock(&scene->mutex);
}

static int pass_mtx(void *argument)
{
    struct scene *scene = argument;

    require_equal(scene->second->mtx_trylock(&scene->mtx), thrd_busy);
    require_ok(scene->second->mtx_lock(&scene->mtx));
    return scene->second->mtx_unlock(&scene->mtx);
}

static int pass_read(void *argument)
{
    struct scene *scene = argument;

    require_equal(scene->second->pthread_rwlock_tryrdlock(&scene->rwlock), EBUSY);
    require_ok(scene->second->pthread_rwlock_rdlock(&scene->rwlock));
    return scene->second->pthread_rwlock_unlock(&scene->rwlock);
}

static int pass_write(void *argument)
{
    struct scene *scene = argument;

    require_equal(scene->second->pthread_rwlock_trywrlock(&scene->rwlock), EBUSY);
    require_ok(scene->second->pthread_rwlock_wrlock(&scene->rwlock));
    return scene->second->pthread_rwlock_unlock(&scene->rwlock);
}

/* Locks by one way and waits by the other, as a C++ plug-in does with its host's libstdc++. */
static int await_cond(void *argument)
{
    struct scene *scene = argument;

    require_ok(scene->first->pthread_mutex_lock(&scene->mutex));
    while (!scene->ready)
        require_ok(scene->second->pthread_cond_wait(&scene->cond, &scene->mutex));
    scene->ready = false;
    return scene->first->pthread_mutex_unlock(&scene->mutex);
}

static int await_cnd(void *argument)
{
    struct scene *scene = argument;

    require_ok(scene->first->mtx_lock(&scene->mtx));
    while (!scene->ready)
        require_ok(scene->second->cnd_wait(&scene->cnd, &scene->mtx));
    scene->ready = false;
    return scene->first->mtx_unlock(&scene->mtx);
}

static void require_exclusion(struct scene *scene, struct actor *other)
{
    const struct lock_calls *calls = scene->first;

    require_ok(calls->pthread_mutex_lock(&scene->mutex));
    actor_block(other, pass_mutex, scene);
    require_ok(calls->pthread_mutex_unlock(&scene->mutex));
    require_ok(actor_result(other));

    require_ok(calls->mtx_lock(&scene->mtx));
    actor_block(other, pass_mtx, scene);
    require_ok(calls->mtx_unlock(&scene->mtx));
    require_ok(actor_result(other));

    for (int writes = 0; writes < 2; writes++) {
        heat_up(&scene->rwlock, WARM);
        require_ok(
            (writes ? calls->pthread_rwlock_wrlock : calls->pthread_rwlock_rdlock)(&scene->rwlock));
        actor_block(other, writes ? pass_read : pass_write, scene);
        require_ok(calls->pthread_rwlock_unlock(&scene->rwlock));
        require_ok(actor_result(other));
    }
}

static void require_signals(struct scene *scene, struct actor *other)
{
    const struct lock_calls *calls = scene->first;

    actor_block(other, await_cond, scene);
    require_ok(calls->pthread_mutex_lock(&scene->mutex));
    scene->ready = true;
    require_ok(calls->pthread_cond_signal(&scene->cond));
    require_ok(calls->pthread_mutex_unlock(&scene->mutex));
    require_ok(actor_result(other));

    actor_block(other, await_cnd, scene);
    require_ok(calls->mtx_lock(&scene->mtx));
    scene->ready = true;
    require_ok(calls->cnd_signal(&scene->cnd));
    require_ok(calls->mtx_unlock(&scene->mtx));
    require_ok(actor_result(other));
}

void require_one_protocol(const struct lock_calls *theirs)
{
    static const struct lock_calls own = LOCK_CALLS_HERE;
    struct actor *other = actor_new();

    for (int swapped = 0; swapped < 2; swapped++) {
        struct scene scene = {.first = swapped ? theirs : &own, .second = swapped ? &own : theirs};

        require_ok(mtx_init(&scene.mtx, mtx_plain));
        require_ok(cnd_init(&scene.cnd));
        require_exclusion(&scene, other);
        require_signals(&scene, other);
    }
    actor_end(other);
}
