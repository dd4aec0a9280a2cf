/* What liblockswap.so exports besides the pthread and C11 calls. A program that may also run
 * without the preload finds these with dlsym(RTLD_DEFAULT, ...). */
#ifndef LOCKSWAP_H
#define LOCKSWAP_H

#include <stddef.h>

#define LOCKSWAP_VERSION "0.1.0"

#ifdef __cplusplus
extern "C" {
#endif

/* The value in force for a variable such as "LOCKSWAP_RWLOCK", in its usual spelling, or null if
 * there is no such variable. "LOCKSWAP_MEMBARRIER" is "off" also when the kernel refuses it. */
const char *lockswap_setting(const char *variable);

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
