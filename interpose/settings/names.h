/* The names that both the variables and the rules use. */
#pragma once

#include "interpose/settings/spelling.h"

#define VARIABLE_PREFIX "LOCKSWAP_"

/* The kinds of lock that have a choice of backends. */
enum lock_kind { LOCK_MUTEX, LOCK_RWLOCK, LOCK_KINDS };

/* The kinds that have one algorithm of ours, which is switched on or off. */
enum switched_kind { SWITCHED_SEMAPHORE, SWITCHED_BARRIER, SWITCHED_SPINLOCK, SWITCHED_KINDS };

/* "mutex" and "rwlock". */
name_list lock_kind_name;

/* "semaphore", "barrier" and "spinlock". */
name_list switched_kind_name;

/* The backends' names, by their place in the registry. */
name_list rwlock_name, mutex_name;

name_list *backend_names(enum lock_kind kind);
