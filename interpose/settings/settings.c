#include "interpose/settings/settings.h"

#include <string.h>
#include <sys/auxv.h>

#include "algorithms/registry.h"
#include "algorithms/system/fence.h"

READ_MOSTLY struct settings settings_in_force;

static void read_entry(const char *entry, struct settings *chosen)
{
    int *values = chosen->values;
    char message[MESSAGE_SIZE];
    struct text complaint = text_in(message, sizeof message);
    size_t length = strcspn(entry, "=");
    int option = option_find(entry, length, &complaint);

    if (option == UNKNOWN) {
        report("warning: ", message);
    } else if (values[option] == UNKNOWN && entry[length] == '=') { /* the first, like getenv() */
        chosen->texts[option] = entry + length + 1;
        values[option] = option_find_value(option, chosen->texts[option], &complaint);
        if (values[option] == UNKNOWN)
            refuse(message);
    }
}

void settings_read(char **environment)
{
    struct settings *chosen = &settings_in_force;

    for (int option = 0; option < OPTIONS; option++) {
        chosen->values[option] = UNKNOWN;
        chosen->texts[option] = "";
    }
    for (char **entry = environment; *entry != NULL; entry++)
        if (strncmp(*entry, VARIABLE_PREFIX, strlen(VARIABLE_PREFIX)) == 0 && !getauxval(AT_SECURE))
            read_entry(*entry, chosen);
    for (int option = 0; option < OPTIONS; option++)
        if (chosen->values[option] == UNKNOWN)
            chosen->values[option] = 0;
    for (int option = OPTION_SEMAPHORE; option <= OPTION_SPINLOCK; option++)
        if (settings_leave_blank(option) && settings_backend(LOCK_MUTEX) != MUTEX_BACKEND_adaptive)
            chosen->values[option] = SWITCH_OFF;
}

bool settings_leave_blank(enum option option)
{
    const char *text = settings_in_force.texts[option];

    return without_blanks((struct typed){text, strlen(text)}).length == 0;
}

const char *settings_value(enum option option)
{
    if (option_is_text(option))
        return settings_in_force.texts[option];
    if (option == OPTION_MEMBARRIER)
        return option_value(option, fence_is_asymmetric() ? MEMBARRIER_ON : MEMBARRIER_OFF);
    return option_value(option, settings_in_force.values[option]);
}
