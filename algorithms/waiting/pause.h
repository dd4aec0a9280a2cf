/* The pause between two looks at a lock. The simulator has its own, which takes no real time. */
#pragma once

#include <stdint.h>

/* Spins until clock_now() reaches `end`, and returns its latest reading. */
uint64_t pause_until(uint64_t now, uint64_t end);
