#include "interpose/settings/rules.h"

#include <string.h>

#include "algorithms/registry.h"

#define MOST_RULES 64
#define LONGEST_RULES 8192

enum field { FIELD_LIBRARY, FIELD_FUNCTION, FIELD_SYMBOL };

struct rule {
    struct typed whole;
    struct typed pattern;
    int kind;
    int field;
    int backend;
};

static struct rule rules[MOST_RULES];
static atomic_bool has_matched[MOST_RULES];
static size_t rule_count;
static bool wants_names;

static const char *field_name(int number)
{
    return (const char *[]){
        [FIELD_LIBRARY] = "library", [FIELD_FUNCTION] = "function", [FIELD_SYMBOL] = "symbol", NULL}
        [number];
}

/* Reading */

/* Takes what is before the separator off `rest`. With no separator, the text of `rest` is null. */
static struct typed take_until(struct typed *rest, char separator)
{
    struct typed taken = *rest;
    const char *end = rest->text != NULL ? memchr(rest->text, separator, rest->length) : NULL;

    *rest = (struct typed){0};
    if (end != NULL) {
        *rest = (struct typed){end + 1, taken.length - (size_t)(end - taken.text) - 1};
        taken.length = (size_t)(end - taken.text);
    }
    return without_blanks(taken);
}

static void complain_of(struct text *complaint, const struct rule *rule, const char *problem)
{
    text_add(complaint, VARIABLE_PREFIX "RULES: the rule ");
    add_quoted(complaint, rule->whole);
    text_add(complaint, problem);
}

static bool read_name(int *number, name_list *names, struct typed typed, const char *problem,
                      const struct rule *rule, struct text *complaint)
{
    *number = find_spelling(names, typed);
    if (*number == UNKNOWN) {
        complain_of(complaint, rule, problem);
        add_advice(complaint, names, typed);
    }
    return *number != UNKNOWN;
}

static bool read_rule(struct rule *rule, struct text *complaint)
{
    struct typed rest = rule->whole;
    struct typed kind = take_until(&rest, ':');
    struct typed field = take_until(&rest, ':');

    rule->pattern = take_until(&rest, '=');
    if (rest.text == NULL || rule->pattern.length == 0) {
        complain_of(complaint, rule,
                    " is not KIND:FIELD:PATTERN=BACKEND, as in rwlock:library:libcrypto*=bravo");
        return false;
    }
    if (memchr(rest.text, '=', rest.length) != NULL) {
        complain_of(complaint, rule, " has a second '='. Put a comma between two rules");
        return false;
    }
    return read_name(&rule->kind, lock_kind_name, kind, " has the unknown kind ", rule,
                     complaint) &&
           read_name(&rule->field, field_name, field, " has the unknown field ", rule, complaint) &&
           read_name(&rule->backend, backend_names(rule->kind), without_blanks(rest),
                     rule->kind == LOCK_MUTEX ? " has the unknown mutex backend "
                                              : " has the unknown rwlock backend ",
                     rule, complaint);
}

static bool read_rules(const char *text, bool keep, struct text *complaint)
{
    struct typed rest = {text, strlen(text)};

    for (size_t count = 0; rest.text != NULL;) {
        struct rule rule = {.whole = take_until(&rest, ',')};

        if (rule.whole.length == 0)
            continue;
        if (++count > MOST_RULES) {
            complain_of(complaint, &rule, " is one too many: there may be 64");
            return false;
        }
        if (!read_rule(&rule, complaint))
            return false;
        if (keep) {
            rules[rule_count++] = rule;
            wants_names |= rule.field != FIELD_LIBRARY;
        }
    }
    return true;
}

bool rules_are_valid(const char *text, struct text *complaint)
{
    if (strlen(text) < LONGEST_RULES)
        return read_rules(text, false, complaint);
    text_add(complaint, VARIABLE_PREFIX "RULES is too long: it must be under 8 KiB");
    return false;
}

/* A server may write its title over its environment. */
const char *rules_configure(const char *text)
{
    static char copy[LONGEST_RULES];

    if (*text == '\0')
        return "";
    memcpy(copy, text, strlen(text) + 1);
    read_rules(copy, true, NULL);
    return copy;
}

static bool any_rule(enum lock_kind kind, const char *but_not_for)
{
    for (size_t i = 0; i < rule_count; i++)
        if (rules[i].kind == (int)kind &&
            strcmp(backend_names(kind)(rules[i].backend), but_not_for) != 0)
            return true;
    return false;
}

bool rules_exist_for(enum lock_kind kind)
{
    return any_rule(kind, "");
}

bool rules_swap(enum lock_kind kind)
{
    return any_rule(kind, "glibc");
}

bool rules_want_names(void)
{
    return wants_names;
}

bool rules_want_topology(void)
{
    for (size_t i = 0; i < rule_count; i++)
        if (rules[i].kind == LOCK_MUTEX ? mutex_backends[rules[i].backend]->traits.uses_topology
                                        : rwlock_backends[rules[i].backend]->traits.uses_topology)
            return true;
    return false;
}

/* Matching */

/* With `*` for any letters and `?` for one. Only the latest `*` ever needs to take more. */
static bool fits(struct typed pattern, const char *name)
{
    const char *next = pattern.text;
    const char *const end = next + pattern.length;
    const char *after_star = NULL;
    const char *star_took_until = NULL;

    if (*name == '\0')
        return false;
    while (*name != '\0') {
        if (next < end && *next == '*') {
            after_star = ++next;
            star_took_until = name;
        } else if (next < end && (*next == '?' || *next == *name)) {
            next++;
            name++;
        } else if (after_star != NULL) {
            next = after_star;
            name = ++star_took_until;
        } else {
            return false;
        }
    }
    while (next < end && *next == '*')
        next++;
    return next == end;
}

static bool fits_library(struct typed pattern, const struct module *module)
{
    bool is_path = memchr(pattern.text, '/', pattern.length) != NULL;

    return module != NULL && fits(pattern, is_path ? module->path : module->name);
}

static bool matches(const struct rule *rule, const struct origin *origin)
{
    if (rule->field == FIELD_SYMBOL)
        return fits(rule->pattern, origin->symbol);
    if (rule->field == FIELD_LIBRARY)
        return fits_library(rule->pattern, origin->caller) ||
               fits_library(rule->pattern, origin->home);
    for (unsigned i = 0; i < origin->depth; i++) {
        const struct frame *frame = origin->frames[i];

        if (fits(rule->pattern, frame->function[0] != '\0' ? frame->function : frame->place))
            return true;
    }
    return false;
}

int rules_choose(enum lock_kind kind, const struct origin *origin)
{
    for (size_t i = 0; i < rule_count; i++) {
        if (rules[i].kind == (int)kind && matches(&rules[i], origin)) {
            if (!atomic_load(&has_matched[i]))
                atomic_store(&has_matched[i], true);
            return rules[i].backend;
        }
    }
    return UNKNOWN;
}

void rules_report_unmatched(void)
{
    for (size_t i = 0; i < rule_count; i++) {
        char message[MESSAGE_SIZE];
        struct text text = text_in(message, sizeof message);

        if (atomic_load(&has_matched[i]))
            continue;
        complain_of(&text, &rules[i], " matched no lock in this process");
        report("warning: ", message);
    }
}
