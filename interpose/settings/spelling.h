/* Matches what a user typed against a list of names, and says what is wrong if it is none. */
#pragma once

#include "interpose/support/text.h"

enum { UNKNOWN = -1 };

/* A list of names: each has a number, and the first number without a name ends it. */
typedef const char *name_list(int number);

/* A stretch of a longer text. */
struct typed {
    const char *text;
    size_t length;
};

struct typed without_blanks(struct typed typed);

/* Ignores case, and `-` against `_`. Returns the name's number, or UNKNOWN. */
int find_spelling(name_list *names, struct typed typed);

void add_quoted(struct text *text, struct typed typed);

/* What was typed, the nearest name, and all the names. */
void add_advice(struct text *text, name_list *names, struct typed typed);
