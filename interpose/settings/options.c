#include "interpose/settings/options.h"

#include <string.h>

#include "algorithms/waiting/wait.h"
#include "interpose/settings/rules.h"

static const char *switch_name(int number)
{
    return (const char *[]){[SWITCH_ON] = "adaptive", [SWITCH_OFF] = "glibc", NULL}[number];
}

static const char *wait_name(int number)
{
    return (const char *[]){
        [WAIT_PARK] = "park", [WAIT_YIELD] = "yield", [WAIT_SPIN] = "spin", NULL}[number];
}

static const char *membarrier_name(int number)
{
    return (const char *[]){[MEMBARRIER_ON] = "on", [MEMBARRIER_OFF] = "off", NULL}[number];
}

static const char *scheduler_calls_name(int number)
{
    return (const char *[]){[SCHEDULER_CALLS_AUTO] = "auto",
                            [SCHEDULER_CALLS_ON] = "on",
                            [SCHEDULER_CALLS_OFF] = "off",
                            NULL}[number];
}

static const char *verbose_name(int number)
{
    return (const char *[]){[VERBOSE_OFF] = "0", [VERBOSE_ON] = "1", NULL}[number];
}

static const char *numa_nodes_name(int number)
{
    static const char *const names[] = {"auto", "1",  "2",  "3",  "4",  "5",  "6",  "7",  "8",
                                        "9",    "10", "11", "12", "13", "14", "15", "16", NULL};

    return names[number];
}

static const struct {
    const char *variable;
    name_list *values; /* null if the value is any text */
} options[OPTIONS + 1] = {
    [OPTION_RWLOCK] = {VARIABLE_PREFIX "RWLOCK", rwlock_name},
    [OPTION_MUTEX] = {VARIABLE_PREFIX "MUTEX", mutex_name},
    [OPTION_SEMAPHORE] = {VARIABLE_PREFIX "SEMAPHORE", switch_name},
    [OPTION_BARRIER] = {VARIABLE_PREFIX "BARRIER", switch_name},
    [OPTION_SPINLOCK] = {VARIABLE_PREFIX "SPINLOCK", switch_name},
    [OPTION_WAIT] = {VARIABLE_PREFIX "WAIT", wait_name},
    [OPTION_MEMBARRIER] = {VARIABLE_PREFIX "MEMBARRIER", membarrier_name},
    [OPTION_SCHEDULER_CALLS] = {VARIABLE_PREFIX "SCHEDULER_CALLS", scheduler_calls_name},
    [OPTION_VERBOSE] = {VARIABLE_PREFIX "VERBOSE", verbose_name},
    [OPTION_NUMA_NODES] = {VARIABLE_PREFIX "NUMA_NODES", numa_nodes_name},
    [OPTION_WITNESS] = {VARIABLE_PREFIX "WITNESS", NULL},
    [OPTION_RULES] = {VARIABLE_PREFIX "RULES", NULL},
    [OPTION_PROFILE] = {VARIABLE_PREFIX "PROFILE", NULL},
};

const char *option_variable(int number)
{
    return options[number].variable;
}

bool option_is_text(enum option option)
{
    return options[option].values == NULL;
}

const char *option_value(enum option option, int number)
{
    return options[option].values(number);
}

int option_find(const char *variable, size_t length, struct text *complaint)
{
    const char *name;

    for (int number = 0; (name = option_variable(number)) != NULL; number++)
        if (strlen(name) == length && memcmp(name, variable, length) == 0)
            return number;
    text_add(complaint, "unknown variable ");
    add_advice(complaint, option_variable, (struct typed){variable, length});
    return UNKNOWN;
}

int option_find_value(enum option option, const char *value, struct text *complaint)
{
    name_list *values = options[option].values;
    struct typed typed = without_blanks((struct typed){value, strlen(value)});

    if (option == OPTION_RULES)
        return rules_are_valid(value, complaint) ? 0 : UNKNOWN;
    if (typed.length == 0 || option_is_text(option))
        return 0;

    int number = find_spelling(values, typed);

    if (number == UNKNOWN) {
        text_add(complaint, options[option].variable, " has the unknown value ");
        add_advice(complaint, values, typed);
    }
    return number;
}
