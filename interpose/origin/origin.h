/* Where a lock comes from: the variable that it is in, and the calls that led to its first use.
 * Rules match these names and profiles store them, so the two always agree. */
#pragma once

#include "interpose/origin/module.h"
#include "interpose/origin/unwind.h"

/* Enough to see past a wrapper or two, and few enough that one site has one stack. */
#define ORIGIN_FRAMES 4
/* Bytes. A longer name is cut short. */
#define LONGEST_SYMBOL 160
#define LONGEST_PLACE 96

/* A return address. Made at first sight and never freed. */
struct frame {
    struct frame *next;
    uintptr_t pc;
    struct module *module;
    struct unwind_rule rule;
    bool is_ours;
    bool is_wrapper;               /* in the C++ library's headers, which say nothing of the lock */
    uint64_t identity;             /* a hash that is the same in every process */
    char place[LONGEST_PLACE];     /* "libcrypto.so.3+0x1f2e" */
    char function[LONGEST_SYMBOL]; /* empty if it has no name */
};

struct origin {
    const struct module *caller; /* of the lock function; null if that is unknown */
    const struct module *home;   /* of the lock; null unless it is in a static variable */
    char symbol[LONGEST_SYMBOL]; /* empty unless the lock is in a static variable with a name */
    uint64_t symbol_offset;      /* tells two static variables of one name apart */
    const struct frame *frames[ORIGIN_FRAMES];
    unsigned depth;
};

/* Without `wants_names` it finds the two modules alone, and opens no file. That must not vary. */
void origin_find(struct origin *origin, const void *lock, bool wants_names);

/* Finds the calls that led into the library, innermost first, and returns how many. It is for a
 * process that wants names. */
unsigned origin_callers(const struct frame **frames, unsigned most);
