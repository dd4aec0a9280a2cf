/* A plain sleeping lock (Drepper, "Futexes Are Tricky") for the library's own use. Zero is open.
 * In a forked child, a latch that was shut in the parent is open. The default locks use none, since
 * a signal handler may call them. */
#pragma once

#include <stdatomic.h>

struct latch {
    atomic_uint word;
};

void latch_acquire(struct latch *latch);
void latch_release(struct latch *latch);
