/* The symbol versions that differ between architectures, as in exports.map. */
#pragma once

#if defined(__x86_64__)
#define FIRST_VERSION "GLIBC_2.2.5"
#define HAS_OLD_CONDVAR 1
#else
#define FIRST_VERSION "GLIBC_2.17"
#define HAS_OLD_CONDVAR 0
#endif
