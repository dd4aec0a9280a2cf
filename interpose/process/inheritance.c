#include "interpose/process/inheritance.h"

#include <string.h>

#include "algorithms/system/system_file.h"

bool may_be_filtered(const char *status_file)
{
    char text[4096];

    read_system_file(AT_FDCWD, status_file, text, sizeof text);
    return strstr(text, "\nSeccomp:\t0\n") == NULL;
}
