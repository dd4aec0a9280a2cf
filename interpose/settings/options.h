/* The variables and their values: one table. */
#pragma once

#include <stdbool.h>

#include "interpose/settings/names.h"

enum option {
    OPTION_RWLOCK,
    OPTION_MUTEX,
    OPTION_SEMAPHORE, /* these three are in the order of enum switched_kind */
    OPTION_BARRIER,
    OPTION_SPINLOCK,
    OPTION_WAIT,
    OPTION_MEMBARRIER,
    OPTION_SCHEDULER_CALLS,
    OPTION_VERBOSE,
    OPTION_NUMA_NODES, /* the value's number is the number of nodes to make up */
    OPTION_WITNESS,    /* a path */
    OPTION_RULES,
    OPTION_PROFILE, /* a path */
    OPTIONS
};

/* Every option's default is its value number 0, except that a switch follows the mutex backend. */
enum { SWITCH_ON, SWITCH_OFF };
enum { MEMBARRIER_ON, MEMBARRIER_OFF };
enum { SCHEDULER_CALLS_AUTO, SCHEDULER_CALLS_ON, SCHEDULER_CALLS_OFF };
enum { VERBOSE_OFF, VERBOSE_ON };

/* The name of its variable, or null past the last. */
name_list option_variable;

/* Whether its value is any text, and not one of a list of names. Its number is then always 0. */
bool option_is_text(enum option option);

/* The usual spelling of a value, or null past the last. */
const char *option_value(enum option option, int number);

/* These return a number, or UNKNOWN after adding the reason to `complaint`. */
int option_find(const char *variable, size_t length, struct text *complaint);
int option_find_value(enum option option, const char *value, struct text *complaint);
