/* Stops a thread in the middle of a call, as the scheduler might, but at a chosen instruction. */
#pragma once

#include "tests/support/actor.h"

/* Begins the call and stops it after so many instructions. Returns false if it returned or went to
 * sleep first, in which case it runs on freely. Only one actor can be stopped at a time. */
bool actor_stop_after(struct actor *actor, unsigned instructions, action *call, void *object);

/* Lets the stopped actor go on. It does nothing if there is none. */
void actor_resume(void);
