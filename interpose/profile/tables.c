#include "interpose/profile/tables.h"

#include <string.h>

#include "interpose/profile/file.h"
#include "interpose/settings/names.h"
#include "interpose/support/text.h"

/* Keeps a full table from making every new entry slow. */
#define MOST_PROBES 64

_Static_assert((int)PROFILE_MUTEX == LOCK_MUTEX && (int)PROFILE_RWLOCK == LOCK_RWLOCK, "one order");

struct claim {
    unsigned number; /* the size of the table if there is no room */
    bool is_new;     /* and so the caller's to fill in */
};

/* The entries before `first` are not given out. */
static struct claim claim(_Atomic uint64_t *keys, unsigned bits, unsigned first, uint64_t key)
{
    key |= 1;
    for (unsigned probe = 0; probe < MOST_PROBES; probe++) {
        const unsigned number = (hash_bits(key, bits) + probe) % (1U << bits);
        uint64_t found = atomic_load(&keys[number]);

        if (number < first)
            continue;
        if (found == 0 && atomic_compare_exchange_strong(&keys[number], &found, key))
            return (struct claim){number, true};
        if (found == key)
            return (struct claim){number, false};
    }
    return (struct claim){1U << bits, false};
}

static void add_field(struct text *names, const char *field)
{
    text_add_bytes(names, field, strlen(field) + 1);
}

/* Returns false, and adds nothing, if it does not fit. */
static bool add_frame(struct text *names, const struct frame *frame)
{
    const struct module *module = frame->module;
    size_t size = strlen(frame->place) + strlen(frame->function) + strlen(module->path) +
                  2 * module->build_id_size + 4;

    if (names->length + size >= names->size)
        return false;
    add_field(names, frame->place);
    add_field(names, frame->function);
    add_field(names, module->path);
    for (size_t i = 0; i < module->build_id_size; i++)
        text_add_hex(names, module->build_id[i], 2);
    add_field(names, "");
    return true;
}

/* Sites */

static void describe(struct profile_site *site, const char *const sort[3],
                     const struct origin *origin)
{
    struct text names = text_in(site->names, sizeof site->names);

    for (int i = 0; i < 3; i++)
        add_field(&names, sort[i]);
    add_field(&names, origin->symbol);
    add_field(&names, origin->symbol[0] != '\0' ? origin->home->name : "");
    add_field(&names, origin->caller != NULL ? origin->caller->name : "");
    for (unsigned i = 0; i < origin->depth; i++)
        add_frame(&names, origin->frames[i]);
    atomic_store(&site->checksum, hash_bytes(HASH_SEED, site->names, sizeof site->names));
}

/* The locks in one variable are one site, whoever used each first. */
static uint64_t key_of(const char *const sort[3], const struct origin *origin)
{
    uint64_t key = HASH_SEED;

    for (int i = 0; i < 3; i++)
        key = hash_text(key, sort[i]);
    if (origin->symbol[0] != '\0') {
        key = hash_text(hash_text(key, origin->symbol), origin->home->path);
        return hash_bytes(key, &origin->symbol_offset, sizeof origin->symbol_offset);
    }
    for (unsigned i = 0; i < origin->depth; i++)
        key = hash_bytes(key, &origin->frames[i]->identity, sizeof(uint64_t));
    return key;
}

static const char *kind_name(enum profile_kind kind)
{
    if (kind < PROFILE_SEMAPHORE)
        return lock_kind_name((int)kind);
    return kind < PROFILE_CONDVAR ? switched_kind_name((int)kind - PROFILE_SEMAPHORE) : "condvar";
}

unsigned profile_site(enum profile_kind kind, const char *backend, const char *reason,
                      const struct origin *origin)
{
    const char *const sort[3] = {kind_name(kind), backend, reason};
    const struct claim site =
        claim(profile_in_use->keys, PROFILE_SITE_BITS, PROFILE_SEMAPHORE, key_of(sort, origin));

    if (site.is_new)
        describe(&profile_in_use->sites[site.number], sort, origin);
    if (site.number < PROFILE_SITES)
        return site.number;
    return kind < PROFILE_SEMAPHORE ? kind : PROFILE_SITES + kind - PROFILE_SEMAPHORE;
}

/* Stacks */

static uint16_t number_of_frame(const struct frame *frame)
{
    const struct claim entry =
        claim(profile_in_use->frame_keys, PROFILE_FRAME_BITS, 0, frame->identity);

    if (entry.is_new) {
        struct profile_frame *named = &profile_in_use->frames[entry.number];
        struct text names = text_in(named->names, sizeof named->names);

        if (!add_frame(&names, frame)) {
            add_field(&names, frame->place);
            add_field(&names, frame->function);
        }
        atomic_store(&named->checksum, hash_bytes(HASH_SEED, named->names, sizeof named->names));
    }
    return (uint16_t)entry.number;
}

struct profile_stack *profile_stack(uint64_t site)
{
    const struct frame *frames[PROFILE_STACK_DEPTH];
    const unsigned depth = origin_callers(frames, PROFILE_STACK_DEPTH);
    /* A waiter's key is as in version 2, whose stacks may be in the file. */
    uint64_t key = hash_bytes(HASH_SEED, &site, site & PROFILE_HOLDER ? 8 : 4);

    for (unsigned i = 0; i < depth; i++)
        key = hash_bytes(key, &frames[i]->identity, sizeof(uint64_t));

    const struct claim entry = claim(profile_in_use->stack_keys, PROFILE_STACK_BITS, 0, key);

    if (entry.number == PROFILE_STACKS)
        return NULL;

    struct profile_stack *stack = &profile_in_use->stacks[entry.number];

    if (entry.is_new) {
        stack->site = site;
        for (unsigned i = 0; i < depth; i++)
            stack->frames[i] = number_of_frame(frames[i]);
        atomic_store(&stack->depth, depth);
    }
    return stack;
}
