/* Notices that the process's CPU time is rationed, as by a container's quota. It makes no system
 * call, so it is safe in a sandbox, and follows a quota that changes.
 *
 * A quota shows itself by stopping every thread at once. So a thread that was held up in the middle
 * of a spin asks whether any other thread began to wait meanwhile. */
#pragma once

#include <stdbool.h>

#include "algorithms/system/clock.h"

/* Call it as each wait begins. */
bool cpu_is_rationed(uint64_t now);

/* For a spin that has taken at least SHORTEST_STOP. */
void rationing_note_long_spin(uint64_t began, uint64_t now);

/* For a reader outside the process: the 64-bit time until which the CPU counts as rationed. */
const void *rationing_word(void);
