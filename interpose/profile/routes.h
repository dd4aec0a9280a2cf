/* Routes that count and time a call, and pass it on to the object's own route. */
#pragma once

#include "interpose/routing/routing.h"

extern const struct mutex_route profiled_mutex_route;
extern const struct rwlock_route profiled_rwlock_route;
extern const struct cond_route profiled_cond_route;
