/* Telling state that this process made from state that it inherited through fork(), where it may
 * stand for threads that no longer exist. */
#pragma once

#include "algorithms/system/cpu.h"

/* It changes only in a new child, which has one thread. */
INTERNAL unsigned current_fork_epoch;

/* Starts at 1 and is one higher in each child. */
static inline unsigned fork_epoch(void)
{
    return current_fork_epoch;
}

/* For the child's first fork handler, since those after it may lock. */
void fork_resume_child(void);
