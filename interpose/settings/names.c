#include "interpose/settings/names.h"

#include "algorithms/registry.h"

const char *lock_kind_name(int number)
{
    return (const char *[]){[LOCK_MUTEX] = "mutex", [LOCK_RWLOCK] = "rwlock", NULL}[number];
}

const char *switched_kind_name(int number)
{
    return (const char *[]){[SWITCHED_SEMAPHORE] = "semaphore",
                            [SWITCHED_BARRIER] = "barrier",
                            [SWITCHED_SPINLOCK] = "spinlock",
                            NULL}[number];
}

const char *rwlock_name(int number)
{
    return rwlock_backends[number] != NULL ? rwlock_backends[number]->traits.name : NULL;
}

const char *mutex_name(int number)
{
    return mutex_backends[number] != NULL ? mutex_backends[number]->traits.name : NULL;
}

name_list *backend_names(enum lock_kind kind)
{
    return kind == LOCK_MUTEX ? mutex_name : rwlock_name;
}
