/* The grammar is that of the Itanium C++ ABI, section 5.1. Its own demangler allocates. */
#include "interpose/origin/plain_name.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "algorithms/system/system_file.h"

#define DEEPEST_NESTING 63

struct part {
    const char *text;
    size_t length;
};

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

static bool is_one_of(char letter, const char *letters)
{
    return letter != '\0' && strchr(letters, letter) != NULL;
}

/* Each of these returns what follows the thing it reads, or null if it cannot read it. */

static const char *read_identifier(const char *next, struct part *part)
{
    unsigned length;

    part->text = parse_number(next, &length);
    part->length = strnlen(part->text, length);
    return length > 0 && part->length == length ? part->text + length : NULL;
}

static const char *skip_past(const char *next, char last)
{
    next = strchr(next, last);
    return next != NULL ? next + 1 : NULL;
}

/* Anything that does not open or close a group. */
static const char *skip_token(const char *next)
{
    struct part ignored;

    if (is_digit(*next))
        return read_identifier(next, &ignored);
    if (*next == '\0' || *next == 'X' || (*next == 'D' && is_one_of(next[1], "tTv")))
        return NULL; /* expressions have a grammar of their own */
    if (is_one_of(*next, "STA") && !(next[1] >= 'a' && next[1] <= 'z'))
        return skip_past(next, '_');
    return next + (is_one_of(*next, "SDC") && next[1] != '\0' && next[1] != 'E' ? 2 : 1);
}

/* To the end of a group whose opening letter has been read. */
static const char *skip_group(const char *next)
{
    char openers[DEEPEST_NESTING + 1] = "";
    int depth = 0;

    while (next != NULL && depth >= 0 && depth < DEEPEST_NESTING) {
        bool is_lambda = next[0] == 'U' && next[1] == 'l';

        if (is_lambda || is_one_of(*next, "NIJFZ") || (*next == 'L' && !is_digit(next[1]))) {
            openers[++depth] = *next;
            next += 1 + is_lambda;
            continue;
        }
        if (*next != 'E')
            next = skip_token(next);
        else
            next = openers[depth--] == 'U' ? skip_past(next, '_') : next + 1;
        if (next != NULL && depth > 0 && openers[depth] == 'L' && *next != 'Z')
            next += strspn(next, "n0123456789abcdef"); /* a literal's value, after its type */
    }
    return depth < 0 ? next : NULL;
}

static void add_part(struct text *name, const char *prefix, struct part part)
{
    text_add(name, name->length > 0 ? "::" : "", prefix);
    text_add_bytes(name, part.text, part.length);
}

/* `last` is the identifier before, which a constructor is named after. */
static const char *read_component(struct text *name, const char *next, struct part *last)
{
    struct part tag;

    if (*next == 'I')
        return skip_group(next + 1);
    if (*next == 'B')
        return read_identifier(next + 1, &tag);
    if (is_one_of(*next, "CD") && is_digit(next[1])) {
        add_part(name, *next == 'D' ? "~" : "", *last);
        return next + 2;
    }
    if (strncmp(next, "St", 2) == 0 || strncmp(next, "cl", 2) == 0) {
        add_part(name, *next == 'S' ? "std" : "operator()", (struct part){"", 0});
        return next + 2;
    }
    if (strncmp(next, "Ul", 2) == 0) {
        add_part(name, "lambda", (struct part){"", 0});
        next = skip_group(next + 2);
        return next != NULL ? skip_past(next, '_') : NULL;
    }
    next = read_identifier(next + (*next == 'L'), last);
    if (next != NULL && strncmp(last->text, "_GLOBAL__N", strlen("_GLOBAL__N")) != 0)
        add_part(name, "", *last);
    return next;
}

static const char *read_name(struct text *name, const char *next)
{
    struct part last = {"", 0};

    if (*next != 'N') {
        if (strncmp(next, "St", 2) == 0)
            next = read_component(name, next, &last);
        return read_component(name, next, &last);
    }
    next += 1 + strspn(next + 1, "rVKRO");
    while (next != NULL && *next != 'E')
        next = read_component(name, next, &last);
    return next != NULL ? next + 1 : NULL;
}

/* Each leading Z stands for a function that the name is local to. */
static bool demangle(struct text *name, const char *next)
{
    size_t enclosing = strspn(next, "Z");

    next = read_name(name, next + enclosing);
    for (; next != NULL && enclosing > 0; enclosing--)
        if ((next = skip_group(next)) != NULL)
            next = read_name(name, next);
    return next != NULL;
}

void add_plain_name(struct text *name, const char *symbol)
{
    if (strncmp(symbol, "_Z", 2) == 0 && demangle(name, symbol + 2))
        return;
    *name = text_in(name->buffer, name->size);
    text_add_bytes(name, symbol, strcspn(symbol, ".@"));
}
