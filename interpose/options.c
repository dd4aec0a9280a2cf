#include "interpose/options.h"

#include <limits.h>
#include <string.h>

#include "algorithms/registry.h"
#include "algorithms/runtime/wait.h"

/* Bytes of a wrong name that are compared and quoted. All the right ones are shorter. */
#define LONGEST_NAME 64

/* A list of names: each has a number, and the first number without a name ends it. */
typedef const char *name_list(int number);

static const char *rwlock_name(int number)
{
    return rwlock_backends[number] != NULL ? rwlock_backends[number]->traits.name : NULL;
}

static const char *mutex_name(int number)
{
    return mutex_backends[number] != NULL ? mutex_backends[number]->traits.name : NULL;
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
    [OPTION_WAIT] = {VARIABLE_PREFIX "WAIT", wait_name},
    [OPTION_MEMBARRIER] = {VARIABLE_PREFIX "MEMBARRIER", membarrier_name},
    [OPTION_VERBOSE] = {VARIABLE_PREFIX "VERBOSE", verbose_name},
    [OPTION_NUMA_NODES] = {VARIABLE_PREFIX "NUMA_NODES", numa_nodes_name},
    [OPTION_WITNESS] = {VARIABLE_PREFIX "WITNESS", NULL},
};

static const char *variable_name(int number)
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

/* Not <ctype.h>: that follows the locale, and may not be set up yet. */
static int fold(char letter)
{
    if (letter >= 'A' && letter <= 'Z')
        return letter - 'A' + 'a';
    return letter == '_' ? '-' : letter;
}

static bool is_blank(char letter)
{
    return letter == ' ' || (letter >= '\t' && letter <= '\r');
}

/* Levenshtein's distance, ignoring case and `-` against `_`. */
static unsigned distance(const char *typed, size_t length, const char *name)
{
    unsigned row[LONGEST_NAME + 1];

    length = shorter(length, LONGEST_NAME);
    for (unsigned i = 0; i <= length; i++)
        row[i] = i;
    for (; *name != '\0'; name++) {
        unsigned diagonal = row[0]++;

        for (unsigned i = 1; i <= length; i++) {
            unsigned replaced = diagonal + (fold(typed[i - 1]) != fold(*name));

            diagonal = row[i];
            row[i] = (unsigned)shorter(replaced, 1 + shorter(row[i], row[i - 1]));
        }
    }
    return row[length];
}

static int nearest(name_list *names, const char *typed, size_t length)
{
    unsigned least = UINT_MAX;
    int best = 0;

    for (int number = 0; names(number) != NULL; number++) {
        unsigned edits = distance(typed, length, names(number));

        if (edits < least) {
            least = edits;
            best = number;
        }
    }
    return best;
}

static void add_quoted(struct text *text, const char *typed, size_t length)
{
    text_add(text, "'");
    for (size_t i = 0; i < shorter(length, LONGEST_NAME); i++)
        text_add_bytes(text, (unsigned char)typed[i] < ' ' ? "?" : &typed[i], 1);
    text_add(text, length > LONGEST_NAME ? "...'" : "'");
}

static void add_advice(struct text *text, name_list *names, const char *typed, size_t length)
{
    add_quoted(text, typed, length);
    text_add(text, ". Did you mean '", names(nearest(names, typed, length)), "'? Valid names: ");
    for (int number = 0; names(number) != NULL; number++)
        text_add(text, number > 0 ? ", " : "", names(number));
}

int option_find(const char *variable, size_t length, struct text *complaint)
{
    const char *name;

    for (int number = 0; (name = variable_name(number)) != NULL; number++)
        if (strlen(name) == length && memcmp(name, variable, length) == 0)
            return number;
    text_add(complaint, "unknown variable ");
    add_advice(complaint, variable_name, variable, length);
    return UNKNOWN;
}

int option_find_value(enum option option, const char *value, struct text *complaint)
{
    name_list *values = options[option].values;

    while (is_blank(*value))
        value++;

    size_t length = strlen(value);

    while (length > 0 && is_blank(value[length - 1]))
        length--;
    if (length == 0 || option_is_text(option))
        return 0;

    int number = nearest(values, value, length);

    if (distance(value, length, values(number)) == 0)
        return number;
    text_add(complaint, options[option].variable, " has the unknown value ");
    add_advice(complaint, values, value, length);
    return UNKNOWN;
}
