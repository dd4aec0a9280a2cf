/* The lockswap_* functions that answer questions about settings. */
#include <string.h>

#include "include/lockswap.h"
#include "interpose/process/start.h"
#include "interpose/settings/settings.h"
#include "interpose/support/export.h"

EXPORT const char *lockswap_setting(const char *variable)
{
    struct text ignored = text_in(NULL, 0);
    int option = option_find(variable, strlen(variable), &ignored);

    library_start();
    return option != UNKNOWN ? settings_value(option) : NULL;
}

EXPORT size_t lockswap_check_setting(const char *variable, const char *value, char *message,
                                     size_t size)
{
    struct text complaint = text_in(message, size);
    int option = option_find(variable, strlen(variable), &complaint);

    if (option != UNKNOWN)
        option_find_value(option, value, &complaint);
    return complaint.length;
}
