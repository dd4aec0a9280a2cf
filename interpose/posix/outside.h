/* The route to a lock from outside the tree, whose file is compiled after this header. ROUTE_HEADER
 * is mutex_named.h or rwlock_named.h. */
#pragma once

#include "include/lockswap_lock.h"

extern const struct mutex_backend outside_mutex_backend;
extern const struct rwlock_backend outside_rwlock_backend;
extern const struct mutex_route outside_mutex_route;
extern const struct rwlock_route outside_rwlock_route;

/* That file may well want these names for itself. */
#define mutex lockswap_mutex
#define rwlock lockswap_rwlock
#define BACKEND outside
#include ROUTE_HEADER
#undef mutex
#undef rwlock
