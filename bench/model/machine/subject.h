/* Any backend, seen as a rwlock. A mutex is one that has only the write operations. */
#pragma once

#include <stdio.h>
#include <string.h>

#include "algorithms/registry.h"

struct subject {
    char name[48]; /* such as "rwlock=bravo" */
    struct rwlock_backend calls;
};

static inline struct subject subject_of_rwlock(const struct rwlock_backend *backend)
{
    struct subject subject = {.calls = *backend};

    snprintf(subject.name, sizeof subject.name, "rwlock=%s", backend->traits.name);
    return subject;
}

static inline struct subject subject_of_mutex(const struct mutex_backend *backend)
{
    struct subject subject = {.calls = {.traits = backend->traits,
                                        .try_write = backend->try_lock,
                                        .write_lock = backend->lock,
                                        .write_unlock = backend->unlock,
                                        .destroy = backend->destroy}};

    snprintf(subject.name, sizeof subject.name, "mutex=%s", backend->traits.name);
    return subject;
}

/* False if the registry has no backend of ours by that name. */
static inline bool find_subject(const char *name, struct subject *found)
{
    for (size_t i = 0; rwlock_backends[i] != NULL; i++)
        if (*found = subject_of_rwlock(rwlock_backends[i]), strcmp(found->name, name) == 0)
            return found->calls.write_lock != NULL;
    for (size_t i = 0; mutex_backends[i] != NULL; i++)
        if (*found = subject_of_mutex(mutex_backends[i]), strcmp(found->name, name) == 0)
            return found->calls.write_lock != NULL;
    return false;
}
