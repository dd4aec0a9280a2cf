/* On glibc a thread gives up its processor whenever it waits. One whose spins all succeed would
 * keep it for a whole time slice, and with many threads to a processor each would then wait for
 * many slices. So a thread that spins time after time takes short turns, and yields after each.
 *
 * The kernel may charge it a whole slice for that. This does no harm among threads that all yield,
 * but would hand the processor over to one that does not, such as another process's. So yielding
 * stops for a while on a processor where it has had that effect. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Call it as each wait begins. */
bool courtesy_turn_has_ended(unsigned processor, uint64_t now);

/* For a thread whose turn has ended, and that would now spin. This begins its next turn. */
bool courtesy_may_yield(unsigned processor, uint64_t now);

/* For a thread that yielded at that time, and is now back, on this processor. */
void courtesy_note_return(unsigned processor, uint64_t yielded, uint64_t now);
