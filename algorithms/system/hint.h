/* A hint is a shared figure that only steers a choice, such as a time or an estimate. Relaxed: it
 * orders nothing, racing updates may lose each other, and any value must be safe. */
#pragma once

#include <stdatomic.h>

#define hint_get(hint) atomic_load_explicit(hint, memory_order_relaxed)
#define hint_put(hint, value) atomic_store_explicit(hint, value, memory_order_relaxed)
#define hint_add(hint, value) atomic_fetch_add_explicit(hint, value, memory_order_relaxed)
