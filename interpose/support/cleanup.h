/* Clean-up handlers of the kind that glibc's own condvar wait uses. Unlike pthread_cleanup_push(),
 * they need nothing from libgcc, and they also run when a signal handler jumps out of the wait.
 * Use them in a function of their own: they run as its frame is unwound, and so before any handler
 * or destructor of the caller's. */
#pragma once

#include <pthread.h>

/* NOLINTBEGIN(bugprone-reserved-identifier): glibc exports these, and no header declares them */
void _pthread_cleanup_push(struct _pthread_cleanup_buffer *buffer, void (*handler)(void *),
                           void *argument);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *buffer, int execute);
/* NOLINTEND(bugprone-reserved-identifier) */
