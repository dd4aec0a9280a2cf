/* What liblockswap.so exports besides the pthread and C11 calls. lockswap_rwlock_downgrade() needs
 * this header alone. A program that may run without the preload finds the others with dlsym(). */
#ifndef LOCKSWAP_H
#define LOCKSWAP_H

#include <dlfcn.h>
#include <errno.h>
#include <pthread.h>
#include <stddef.h>

#define LOCKSWAP_VERSION "0.1.0"

#ifdef __cplusplus
extern "C" {
#endif

/* Turns the caller's write lock into a read lock, with no other writer in between. Release it with
 * pthread_rwlock_unlock() either way. Returns 0, or one of these and keeps the write lock:
 *
 *     ENOTSUP   the library is not loaded, the backend cannot, or the lock is process-shared
 *               or misaligned
 *     EPERM     the caller does not hold the write lock
 *     EAGAIN    there is no memory for another reader */
#ifdef LOCKSWAP_LIBRARY
int lockswap_rwlock_downgrade(pthread_rwlock_t *rwlock);
#else
static inline int lockswap_rwlock_downgrade(pthread_rwlock_t *rwlock)
{
    /* Not a weak symbol: the linker settles those for good in a program that is not PIE. */
    static void *known;
    union {
        void *address;
        int (*call)(pthread_rwlock_t *);
    } function;

    /* Relaxed, both: it points at code that was there before any thread, or at itself if none. */
    function.address = __atomic_load_n(&known, __ATOMIC_RELAXED);
    if (function.address == NULL) {
        int saved_errno = errno;

        function.address = dlsym(NULL /* RTLD_DEFAULT */, "lockswap_rwlock_downgrade");
        if (function.address == NULL) {
            function.address = &known;
            dlerror();
        }
        __atomic_store_n(&known, function.address, __ATOMIC_RELAXED);
        errno = saved_errno;
    }
    return function.address == &known ? ENOTSUP : function.call(rwlock);
}
#endif

/* The value in force for a variable such as "LOCKSWAP_RWLOCK", in its usual spelling, or null if
 * there is no such variable. "LOCKSWAP_MEMBARRIER" is "off" also when the kernel refuses it, and
 * once the program has installed a seccomp filter. If the library has stepped aside, the backends
 * are "glibc".
 * A path is not copied, so it is lost if the program overwrites its environment. */
const char *lockswap_setting(const char *variable);

/* How often the default rwlock has been kept free for a thread that could not run, until a time
 * limit of some milliseconds let others go on. No other wait of the default locks has such a
 * backstop. */
unsigned long long lockswap_backstop_count(void);

/* The next two write text as snprintf() does: at most `size` bytes, always terminated, and the
 * result is the length of the whole. */

/* The version and every backend with its traits, as JSON. */
size_t lockswap_registry(char *json, size_t size);

/* What is wrong with a setting. The result is zero if nothing is. */
size_t lockswap_check_setting(const char *variable, const char *value, char *message, size_t size);

#ifdef __cplusplus
}
#endif

#endif
