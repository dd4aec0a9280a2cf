/* Brings the adaptive rwlock to the brink of a change of mode, which would otherwise take hundreds
 * or thousands of reads. Only its estimates are set, and those may have any value.
 *
 *     p      as after many reads: this thread's next read moves the lock up a mode
 *     q      as after many writes: the next write ends the bias
 *     o      read another lock, which is unfenced and has the same slot
 *     i      write until the others sleep, then be a reader that enters its slot too late, and
 *            withdraws only once they have seen it. A search would need five preemptions for that
 */
#pragma once

#include "bench/model/checker/check.h"

void modes_prepare(void *state, enum start start, unsigned threads);
void modes_take_step(char step);

/* The second says whether the first has ever seen another mode than the one that was prepared. */
void modes_observe(void);
bool modes_have_changed(void);
