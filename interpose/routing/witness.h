/* Tells whoever started the process that the library was loaded, and which kinds of lock reached
 * it. LOCKSWAP_WITNESS names a file, and each event sets its own byte of that file to '1'. */
#pragma once

#include <stdatomic.h>

#include "algorithms/system/cpu.h"
#include "interpose/settings/names.h"

/* A file may end before the switched kinds. */
enum witness_event {
    WITNESS_LOADED,
    WITNESS_RWLOCK,
    WITNESS_MUTEX,
    WITNESS_FIRST_SWITCHED,
    WITNESS_EVENTS = WITNESS_FIRST_SWITCHED + SWITCHED_KINDS,
};

/* The same in memory, whether or not there is a file. */
INTERNAL atomic_bool witnessed[WITNESS_EVENTS];

/* Maps the file, so that later events need no system call and no descriptor. A file that cannot be
 * used gets a warning: a child may well outlive it, or run as another user. */
void witness_open(const char *path);

void witness_record(enum witness_event event);
