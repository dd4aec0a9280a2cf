#include "interpose/settings/spelling.h"

#include <limits.h>
#include <stdbool.h>

#include "algorithms/system/clock.h"

/* Bytes of a wrong name that are compared and quoted. All the right ones are shorter. */
#define LONGEST_NAME 64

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

struct typed without_blanks(struct typed typed)
{
    for (; typed.length > 0 && is_blank(*typed.text); typed.length--)
        typed.text++;
    while (typed.length > 0 && is_blank(typed.text[typed.length - 1]))
        typed.length--;
    return typed;
}

/* Levenshtein's distance, ignoring case and `-` against `_`. */
static unsigned distance(struct typed typed, const char *name)
{
    const size_t length = shorter(typed.length, LONGEST_NAME);
    unsigned row[LONGEST_NAME + 1];

    for (unsigned i = 0; i <= length; i++)
        row[i] = i;
    for (; *name != '\0'; name++) {
        unsigned diagonal = row[0]++;

        for (unsigned i = 1; i <= length; i++) {
            unsigned replaced = diagonal + (fold(typed.text[i - 1]) != fold(*name));

            diagonal = row[i];
            row[i] = (unsigned)shorter(replaced, 1 + shorter(row[i], row[i - 1]));
        }
    }
    return row[length];
}

static int nearest(name_list *names, struct typed typed)
{
    unsigned least = UINT_MAX;
    int best = 0;

    for (int number = 0; names(number) != NULL; number++) {
        unsigned edits = distance(typed, names(number));

        if (edits < least) {
            least = edits;
            best = number;
        }
    }
    return best;
}

int find_spelling(name_list *names, struct typed typed)
{
    int number = nearest(names, typed);

    return distance(typed, names(number)) == 0 ? number : UNKNOWN;
}

void add_quoted(struct text *text, struct typed typed)
{
    text_add(text, "'");
    for (size_t i = 0; i < shorter(typed.length, LONGEST_NAME); i++)
        text_add_bytes(text, (unsigned char)typed.text[i] < ' ' ? "?" : &typed.text[i], 1);
    text_add(text, typed.length > LONGEST_NAME ? "...'" : "'");
}

void add_advice(struct text *text, name_list *names, struct typed typed)
{
    add_quoted(text, typed);
    text_add(text, ". Did you mean '", names(nearest(names, typed)), "'? Valid names: ");
    for (int number = 0; names(number) != NULL; number++)
        text_add(text, number > 0 ? ", " : "", names(number));
}
