/* LOCKSWAP_RULES: a backend for some locks alone. It is KIND:FIELD:PATTERN=BACKEND, any number of
 * times with commas between, and the first that matches a lock decides. */
#pragma once

#include "interpose/origin/origin.h"
#include "interpose/settings/names.h"

/* If they are not, the reason is added to `complaint`. */
bool rules_are_valid(const char *text, struct text *complaint);

/* Call it once, with valid rules, before any lock is used. Returns its own copy of the text. */
const char *rules_configure(const char *text);

bool rules_exist_for(enum lock_kind kind);

/* Whether one of them takes that kind of lock from glibc. */
bool rules_swap(enum lock_kind kind);

/* Whether one of them looks at a function or a symbol. */
bool rules_want_names(void);

/* Whether one of their backends uses system/topology.h. */
bool rules_want_topology(void);

/* The backend's place in the registry, or UNKNOWN if no rule matches. */
int rules_choose(enum lock_kind kind, const struct origin *origin);

void rules_report_unmatched(void);
