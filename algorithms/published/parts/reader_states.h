/* A word for each thread that reads a lock, on a cache line of its own, in side memory.
 *
 * The papers size this array for a known number of threads. Here it is a chain of chunks, each
 * twice as long as the last, which grows when a thread with a higher index first reads. Chunks are
 * published and found with sequentially consistent operations, so a writer whose scan misses a
 * chunk is ordered before every use of the words in it. */
#pragma once

#include "algorithms/memory/side.h"
#include "algorithms/memory/thread.h"

/* With its header, a chunk of 2n + 1 lines fills a block of the arena exactly. */
#define FIRST_CHUNK_LENGTH 3U

/* An algorithm may keep more of its own in the rest of the line. */
struct reader_state {
    _Alignas(CACHE_LINE) atomic_uint word;
};

static inline unsigned next_chunk_length(unsigned length)
{
    return 2 * length + 1;
}

static NEVER_INLINE atomic_uint *make_reader_state(struct side *side, size_t size)
{
    struct thread_record *self = thread_record();
    unsigned length = FIRST_CHUNK_LENGTH;

    if (unlikely(self == NULL))
        return NULL;

    struct reader_state *chunk = side_memory(side, size);
    unsigned index = self->index;

    while (chunk != NULL && index >= length) {
        struct reader_state *next = side_next(chunk);

        index -= length;
        length = next_chunk_length(length);
        chunk = likely(next != NULL) ? next : side_extend(chunk, length * sizeof *chunk);
    }
    return chunk != NULL ? &chunk[index].word : NULL;
}

/* The calling thread's word, or null if it has none yet. */
static inline atomic_uint *find_reader_state(struct side *side)
{
    const struct thread_record *self = this_thread()->record;
    struct reader_state *chunk = side_find(side);
    unsigned length = FIRST_CHUNK_LENGTH;

    if (unlikely(self == NULL))
        return NULL;
    for (unsigned index = self->index; likely(chunk != NULL); chunk = side_next(chunk)) {
        if (likely(index < length))
            return &chunk[index].word;
        index -= length;
        length = next_chunk_length(length);
    }
    return NULL;
}

/* The calling thread's word, or null if there is no memory for it. The side memory is `size` bytes
 * long, and begins with the first chunk. */
static inline atomic_uint *own_reader_state_in(struct side *side, size_t size)
{
    atomic_uint *word = find_reader_state(side);

    return likely(word != NULL) ? word : make_reader_state(side, size);
}

static inline atomic_uint *own_reader_state(struct side *side)
{
    return own_reader_state_in(side, FIRST_CHUNK_LENGTH * sizeof(struct reader_state));
}

struct reader_scan {
    struct reader_state *chunk;
    unsigned length;
    unsigned position;
};

static inline struct reader_scan scan_readers(struct side *side)
{
    return (struct reader_scan){side_find(side), FIRST_CHUNK_LENGTH, 0};
}

/* The next word, or null after the last. */
static inline atomic_uint *next_reader_state(struct reader_scan *scan)
{
    if (scan->position == scan->length)
        *scan = (struct reader_scan){side_next(scan->chunk), next_chunk_length(scan->length), 0};
    return scan->chunk != NULL ? &scan->chunk[scan->position++].word : NULL;
}

static inline bool reader_states_are_zero(struct side *side)
{
    struct reader_scan scan = scan_readers(side);

    for (atomic_uint *word; (word = next_reader_state(&scan)) != NULL;)
        if (atomic_load(word) != 0)
            return false;
    return true;
}
