/* What goes on beside the work: blocked threads, signals, other processes, and changes of affinity.
 */
#pragma once

#include "bench/lock_bench/worker.h"

/* Returns only if the process is already under a seccomp filter. */
void surroundings_start_again_filtered(char **argv);

/* Before the workers start. Whatever this starts ends with the process. */
void surroundings_prepare(void);

/* Once they have. */
void surroundings_start(struct worker *workers, unsigned count);

/* Before they are joined. */
void surroundings_stop(void);
