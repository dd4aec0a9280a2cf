/* Opens the profile, and keeps its clocks. Nothing that is read from the file is used as an
 * address or an index, so wrong bytes cannot harm the program. Truncating it can: the next count is
 * a SIGBUS. */
#pragma once

#include <stdbool.h>

#include "algorithms/system/cpu.h"
#include "interpose/profile/format.h"

INTERNAL struct profile *profile_in_use;

/* This process's id, and when it joined the profile. */
INTERNAL uint32_t profile_process;
INTERNAL uint64_t profile_process_began;

/* Makes the file, or joins it. If it cannot, it warns and returns false: a child may well run as
 * another user, and must not be stopped for it. */
bool profile_open(const char *path);

/* For pthread_atfork(). */
void profile_resume_child(void);

/* Brings the elapsed and CPU times up to date. The second does so only now and then. */
void profile_count_time(void);
void profile_tick(uint64_t now);
