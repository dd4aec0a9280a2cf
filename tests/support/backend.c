#include "tests/support/backend.h"

#include <string.h>
#include <unistd.h>

#include "include/lockswap.h"
#include "tests/support/require.h"

/* Weak, so that they are null with no preload. */
#pragma weak lockswap_setting
#pragma weak lockswap_registry

bool is_preloaded(void)
{
    return lockswap_setting != NULL;
}

int mutex_kind(const pthread_mutex_t *mutex)
{
    bool is_tagged = getenv("LOCKSWAP_RULES") != NULL || getenv("LOCKSWAP_PROFILE") != NULL;

    return mutex->__data.__kind & (is_tagged ? 0xFFF : -1);
}

const char *rwlock_backend(void)
{
    return is_preloaded() ? lockswap_setting("LOCKSWAP_RWLOCK") : "glibc";
}

const char *mutex_backend(void)
{
    return is_preloaded() ? lockswap_setting("LOCKSWAP_MUTEX") : "glibc";
}

/* The registry has one backend a line, in a list for each kind. */
static bool has(const char *list, const char *backend, const char *trait)
{
    static char registry[1 << 16];
    char pattern[128];

    if (!is_preloaded())
        return strstr("new_reader_passes_writer honours_writer_kind foreign_read_unlock", trait);
    require(lockswap_registry(registry, sizeof registry) < sizeof registry);
    snprintf(pattern, sizeof pattern, "{\"name\": \"%s\"", backend);

    const char *entry = strstr(strstr(registry, list), pattern);

    require(entry != NULL);

    int length = snprintf(pattern, sizeof pattern, "\"%s\": ", trait);
    const char *value = strstr(entry, pattern);

    require(value != NULL && value < strchr(entry, '\n'));
    return value[length] == 't';
}

bool rwlock_has(const char *trait)
{
    return has("\"rwlock\": [", rwlock_backend(), trait);
}

bool mutex_has(const char *trait)
{
    return has("\"mutex\": [", mutex_backend(), trait);
}

void require_expected_backends(void)
{
    const char *expected_rwlock = getenv("EXPECTED_RWLOCK");
    const char *expected_mutex = getenv("EXPECTED_MUTEX");
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    require_equal(is_preloaded(), expected_rwlock != NULL);
    require(!strcmp(rwlock_backend(), expected_rwlock != NULL ? expected_rwlock : "glibc"));
    require(!strcmp(mutex_backend(), expected_mutex != NULL ? expected_mutex : "glibc"));

    /* Only glibc names a rwlock's writer by its thread id, or counts a mutex's holder as a user. */
    require_ok(pthread_rwlock_wrlock(&rwlock));
    require_ok(pthread_mutex_lock(&mutex));
    require_equal(rwlock.__data.__cur_writer == gettid(), !strcmp(rwlock_backend(), "glibc"));
    require_equal(mutex.__data.__nusers == 1, !strcmp(mutex_backend(), "glibc"));
    require_ok(pthread_mutex_unlock(&mutex));
    require_ok(pthread_rwlock_unlock(&rwlock));
}
