/* The settings in force. They are read once, as the library starts, and never change. */
#pragma once

#include "algorithms/system/cpu.h"
#include "interpose/settings/options.h"

struct settings {
    int values[OPTIONS];
    const char *texts[OPTIONS]; /* as typed, in the environment; empty if not set */
};

INTERNAL struct settings settings_in_force;

/* Stops the process if a value is unknown. A set-uid program gets the defaults. */
void settings_read(char **environment);

/* Whether the variable is unset, or is set to nothing but blanks. */
bool settings_leave_blank(enum option option);

/* In its usual spelling. */
const char *settings_value(enum option option);

/* The place in the registry of the backend for locks that no rule matches. */
static inline int settings_backend(enum lock_kind kind)
{
    return settings_in_force.values[kind == LOCK_MUTEX ? OPTION_MUTEX : OPTION_RWLOCK];
}

static inline bool settings_switch_on(enum switched_kind kind)
{
    return settings_in_force.values[OPTION_SEMAPHORE + kind] == SWITCH_ON;
}

/* For an option whose value is any text. */
static inline bool settings_have(enum option option)
{
    return settings_in_force.texts[option][0] != '\0';
}
