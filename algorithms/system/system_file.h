/* Reads the kernel's small text files, with no stdio and no malloc. */
#pragma once

#include <fcntl.h>
#include <stddef.h>
#include <sys/syscall.h>

#include "algorithms/system/kernel.h"

/* The text is terminated. A file that cannot be read is an empty one. */
static inline void read_system_file(long folder, const char *path, char *text, size_t size)
{
    long file = kernel_call(SYS_openat, folder, (long)path, O_RDONLY | O_CLOEXEC, 0, 0, 0);
    long length = 0;

    text[0] = '\0';
    if (file >= 0) {
        length = kernel_call(SYS_read, file, (long)text, (long)size - 1, 0, 0, 0);
        kernel_call(SYS_close, file, 0, 0, 0, 0, 0);
    }
    text[length > 0 ? length : 0] = '\0';
}

/* Returns what follows the digits. With none, the number is zero. */
static inline const char *parse_number(const char *text, unsigned *number)
{
    for (*number = 0; *text >= '0' && *text <= '9'; text++)
        *number = 10 * *number + (unsigned)(*text - '0');
    return text;
}
