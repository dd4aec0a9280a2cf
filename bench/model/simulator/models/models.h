/* Locks that only the simulator runs. They are written against the same runtime as the backends. */
#pragma once

#include "algorithms/backend.h"

extern const struct mutex_backend glibc_mutex_model;
extern const struct rwlock_backend glibc_rwlock_model;
extern const struct mutex_backend published_mcs_model;
