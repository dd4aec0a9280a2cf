/* The build puts this before every file of the library.
 *
 * An older glibc lacks these symbols, or has them in other libraries. As weak references with no
 * version they let the library load there, and say in its own words that it cannot work. */
#pragma once

#define IMPORT_IF_PRESENT(name) __asm__(".weak " #name "\n.symver " #name ", " #name "@")

IMPORT_IF_PRESENT(__libc_single_threaded);
IMPORT_IF_PRESENT(_dl_find_object);
IMPORT_IF_PRESENT(_pthread_cleanup_pop);
IMPORT_IF_PRESENT(_pthread_cleanup_push);
IMPORT_IF_PRESENT(dlvsym);
IMPORT_IF_PRESENT(pthread_condattr_getclock);
IMPORT_IF_PRESENT(pthread_condattr_getpshared);
IMPORT_IF_PRESENT(pthread_key_create);
IMPORT_IF_PRESENT(pthread_mutexattr_init);
IMPORT_IF_PRESENT(pthread_mutexattr_settype);
IMPORT_IF_PRESENT(pthread_setspecific);
IMPORT_IF_PRESENT(pthread_testcancel);
