/* What is known of each word that a schedule has touched: who did, when by Relacy's vector clocks,
 * and what it held before. It finds data races, and puts memory back for the next schedule. */
#pragma once

#include <cstdint>
#include <cstring>

#include "bench/model/checker/model.h"

struct Access {
    uint32_t time;
    uint8_t thread;
    uint8_t bytes; /* a mask */
    bool writes;
    bool is_atomic;
};

struct Word {
    static constexpr unsigned size = 8;

    char *address;
    uint64_t original;
    bool retired;
    uint8_t threads;     /* a mask of those that have touched it */
    uint8_t cells[size]; /* for each byte, one more than the number of its atomic, or zero */
    unsigned count;
    Access accesses[12 * MOST_THREADS];
};

/* False if it races with an earlier one. `clock` is the thread's vector clock. */
inline bool add_access(Word &word, Access access, const size_t *clock)
{
    bool ordered = true;
    unsigned kept = 0;

    for (unsigned i = 0; i < word.count; i++) {
        Access earlier = word.accesses[i];

        if (earlier.thread != access.thread && (earlier.bytes & access.bytes) != 0 &&
            (earlier.writes || access.writes) && !(earlier.is_atomic && access.is_atomic))
            ordered = ordered && clock[earlier.thread] >= earlier.time;
        if (earlier.thread == access.thread && earlier.writes == access.writes &&
            earlier.is_atomic == access.is_atomic)
            earlier.bytes &= ~access.bytes;
        if (earlier.bytes != 0)
            word.accesses[kept++] = earlier;
    }
    model_require(kept < sizeof word.accesses / sizeof *word.accesses,
                  "the model's limit on accesses");
    word.accesses[kept] = access;
    word.count = kept + 1;
    word.threads |= 1U << access.thread;
    return ordered;
}

class Shadow
{
  public:
    Word &at(void *address)
    {
        char *start = static_cast<char *>(address) - uintptr_t(address) % Word::size;
        size_t slot = uintptr_t(start) * UINT64_C(0x9E3779B97F4A7C15) >> (64 - table_bits);

        /* An entry left by an earlier schedule does not point back at its slot. */
        for (; table[slot] < used && slots[table[slot]] == slot; slot = (slot + 1) % table_size)
            if (words[table[slot]].address == start)
                return words[table[slot]];
        model_require(used < most_words, "the model's limit on memory");

        Word &word = words[used];

        std::memset(&word, 0, offsetof(Word, accesses));
        word.address = start;
        std::memcpy(&word.original, start, Word::size);
        slots[used] = slot;
        table[slot] = used++;
        return word;
    }

    Word *begin()
    {
        return words;
    }

    Word *end()
    {
        return words + used;
    }

    void clear()
    {
        used = 0;
    }

  private:
    static constexpr unsigned table_bits = 13;
    static constexpr size_t table_size = 1U << table_bits;
    static constexpr size_t most_words = table_size / 2;

    uint16_t table[table_size];
    uint16_t slots[most_words];
    Word words[most_words];
    uint16_t used;
};
