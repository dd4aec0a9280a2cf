/* Whether the program has entered a seccomp sandbox, where a system call that glibc's locks and
 * malloc do not make may be the end of it. Such calls go through optional_kernel_call(). */
#pragma once

#include <stdbool.h>

/* Call it before the filter is installed. It returns once no thread will make an optional call. */
void sandbox_enter(void);

bool sandbox_is_entered(void);

/* For the child's fork handler: forgets the calls that other threads were making. */
void sandbox_resume_child(void);

/* For a reader outside the process: a 32-bit word, whose lowest bit says that it has entered one.
 */
const void *sandbox_word(void);
