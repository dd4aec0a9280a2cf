#include "interpose/origin/origin.h"

#include <string.h>

#include "algorithms/memory/arena.h"
#include "interpose/origin/plain_name.h"

#define FRAME_BUCKET_BITS 10
/* Of our own frames, and the wrappers'. */
#define MOST_SKIPPED 21

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Returns the symbol's offset in its module. */
static uint64_t find_name(char name[LONGEST_SYMBOL], struct module *module, uintptr_t address)
{
    struct text text = text_in(name, LONGEST_SYMBOL);
    uint64_t start = 0;
    const char *symbol = module_symbol(module, address, &start);

    if (symbol != NULL)
        add_plain_name(&text, symbol);
    return start;
}

static void describe(struct frame *frame, bool wants_names)
{
    const uintptr_t call = frame->pc - 1; /* a call may be its function's last instruction */
    const struct module *ours = module_at((uintptr_t)origin_find, wants_names);
    struct text place = text_in(frame->place, sizeof frame->place);

    frame->rule = unwind_rule_at(frame->module->unwind_index, call);
    frame->is_ours = ours != NULL && ours->dynamic == frame->module->dynamic;
    text_add(&place, frame->module->name, "+0x");
    text_add_hex(&place, call - frame->module->bias, 1);
    frame->identity = hash_text(hash_text(HASH_SEED, frame->module->path), frame->place);
    frame->identity =
        hash_bytes(frame->identity, frame->module->build_id, frame->module->build_id_size);
    if (wants_names && !frame->is_ours)
        find_name(frame->function, frame->module, call);
    frame->is_wrapper = starts_with(frame->function, "std::") ||
                        starts_with(frame->function, "__gthread_") ||
                        starts_with(frame->function, "__gnu_cxx::");
}

/* Threads that race may each add the same frame, which does no harm. */
static const struct frame *frame_at(uintptr_t pc, bool wants_names)
{
    static struct frame *_Atomic buckets[1 << FRAME_BUCKET_BITS];
    struct frame *_Atomic *bucket = &buckets[hash_bits(pc, FRAME_BUCKET_BITS)];
    struct frame *frame;

    /* Any other module may have been unloaded, and its addresses given to another. */
    for (frame = atomic_load(bucket); frame != NULL; frame = frame->next)
        if (frame->pc == pc && (frame->is_ours || frame->module == module_at(pc - 1, wants_names)))
            return frame;

    struct module *module = module_at(pc - 1, wants_names);

    if (module == NULL || (frame = arena_allocate_for_good(sizeof *frame)) == NULL)
        return NULL;
    frame->pc = pc;
    frame->module = module;
    describe(frame, wants_names);
    while (!atomic_compare_exchange_weak(bucket, &frame->next, frame))
        continue;
    return frame;
}

/* Finds up to `most` frames, and the module that called the library. Without names, only that. */
static NEVER_INLINE unsigned walk(const struct frame **frames, unsigned most, bool wants_names,
                                  const struct module **caller)
{
    struct registers registers = registers_here();
    unsigned depth = 0;

    for (unsigned step = 0; step < most + MOST_SKIPPED && depth < most; step++) {
        const struct frame *frame = frame_at(registers.pc, wants_names);

        if (frame == NULL)
            break;
        if (!frame->is_ours) {
            if (*caller == NULL)
                *caller = frame->module;
            if (!wants_names)
                break;
            if (depth > 0 || !frame->is_wrapper)
                frames[depth++] = frame;
        }
        if (!unwind_step(&registers, &frame->rule))
            break;
    }
    return depth;
}

void origin_find(struct origin *origin, const void *lock, bool wants_names)
{
    struct module *home = module_at((uintptr_t)lock, wants_names);

    *origin = (struct origin){.home = home};
    if (home != NULL && wants_names)
        origin->symbol_offset = find_name(origin->symbol, home, (uintptr_t)lock);
    origin->depth = walk(origin->frames, ORIGIN_FRAMES, wants_names, &origin->caller);
}

unsigned origin_callers(const struct frame **frames, unsigned most)
{
    const struct module *caller = NULL;

    return walk(frames, most, true, &caller);
}
