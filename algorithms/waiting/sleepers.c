/* Each watch has a list of entries, which grows as needed and never shrinks. An entry is taken for
 * one key, and given up by the wake-up:
 *
 *     free  -- set `key` -->  announced  -- set ASLEEP -->  asleep
 *      ^                          |                           |
 *      +---- clear `key` ---- CLOSING  <-- count a use -------+
 *
 * A thread that announced itself may never sleep, so anyone may close an entry that is not ASLEEP.
 * Everything here is sequentially consistent. */
#include "algorithms/waiting/sleepers.h"

#include "algorithms/memory/arena.h"
#include "algorithms/system/futex.h"

/* The bits of `word`, under the number of times that the entry has been closed. */
enum { ASLEEP = 1, CLOSING = 2, ONE_USE = 4 };

struct entry {
    const void *_Atomic key; /* null if it is free; cleared only while CLOSING */
    atomic_uint word;
    struct entry *_Atomic next;
};

static struct entry first_entries[1 << WATCH_BITS];

/* NOLINTBEGIN(bugprone-macro-parentheses): it declares the name */
#define FOR_EACH_ENTRY(each, key)                                                                  \
    for (struct entry *each = &first_entries[watch_number(key)]; (each) != NULL;                   \
         (each) = atomic_load(&(each)->next))
/* NOLINTEND(bugprone-macro-parentheses) */

/* False if the word is no longer as given. */
static bool close_entry(struct entry *entry, unsigned word)
{
    const unsigned next = (word & ~ASLEEP) + ONE_USE;

    if ((word & CLOSING) || !atomic_compare_exchange_strong(&entry->word, &word, next | CLOSING))
        return false;
    atomic_store(&entry->key, NULL);
    atomic_store(&entry->word, next);
    return true;
}

static bool close_if_idle(struct entry *entry)
{
    unsigned word = atomic_load(&entry->word);

    return !(word & ASLEEP) && close_entry(entry, word);
}

/* Makes an entry free. False if there is no memory. */
static bool make_room(const void *key)
{
    struct entry *last = NULL;
    struct entry *none = NULL;

    FOR_EACH_ENTRY (entry, key) {
        if (close_if_idle(entry))
            return true;
        last = entry;
    }

    struct entry *fresh = arena_allocate_for_good(sizeof *fresh);

    while (fresh != NULL && !atomic_compare_exchange_strong(&last->next, &none, fresh)) {
        last = none;
        none = NULL;
    }
    return fresh != NULL;
}

/* Finds an entry that has the `wanted` key, or none, and gives it this one. */
static struct notice find_entry(const void *key, const void *wanted)
{
    FOR_EACH_ENTRY (entry, key) {
        /* The word first: if the key goes, the word has changed since. */
        unsigned word = atomic_load(&entry->word);
        const void *found = atomic_load(&entry->key);

        if (!(word & CLOSING) && found == wanted &&
            (found == key || atomic_compare_exchange_strong(&entry->key, &found, key)))
            return (struct notice){&entry->word, word | ASLEEP};
    }
    return (struct notice){0};
}

struct notice sleepers_announce(const void *key)
{
    struct notice notice = find_entry(key, key);

    while (notice.word == NULL) {
        notice = find_entry(key, NULL);
        if (notice.word == NULL && !make_room(key))
            break;
    }
    watch_start(key);
    /* Pairs with the fence in sleepers_wake(), for callers whose look is not seq_cst. */
    atomic_thread_fence(memory_order_seq_cst);
    return notice;
}

bool sleepers_sleep(struct notice notice, const struct deadline *deadline, uint64_t limit)
{
    unsigned seen = notice.value & ~ASLEEP;

    if (notice.word == NULL) {
        atomic_uint never_woken = 0;

        futex_wait(&never_woken, 0, deadline, shorter(limit, POLL_TIME));
        return false;
    }
    if (atomic_compare_exchange_strong(notice.word, &seen, notice.value) || seen == notice.value)
        futex_wait(notice.word, notice.value, deadline, limit);
    return atomic_load(notice.word) == notice.value;
}

void sleepers_wake(const void *key)
{
    /* Orders the caller's store before our loads. Pairs with the fence in sleepers_announce(). */
    atomic_thread_fence(memory_order_seq_cst);
    FOR_EACH_ENTRY (entry, key) {
        unsigned word;

        /* If it is closing, another thread has voided its notices and will wake any sleepers. */
        while (!((word = atomic_load(&entry->word)) & CLOSING) && atomic_load(&entry->key) == key) {
            if (!close_entry(entry, word))
                continue;
            if (word & ASLEEP)
                futex_wake_all(&entry->word);
            break;
        }
    }
    sleepers_note_fence(key);
}

void sleepers_forget(const void *key)
{
    FOR_EACH_ENTRY (entry, key) {
        const void *found = key;

        /* Nobody waits for an entry's address, so it stays theirs for good. */
        if (atomic_load(&entry->key) == key && (atomic_load(&entry->word) & ASLEEP))
            atomic_compare_exchange_strong(&entry->key, &found, entry);
    }
}

void sleepers_note_fence(const void *key)
{
    if (likely(!watch_is_due_to_stop()))
        return;

    /* A thread that takes an entry after we have passed it will change the watch. */
    unsigned reading = watch_read(key);

    FOR_EACH_ENTRY (entry, key)
        if (atomic_load(&entry->key) != NULL && !close_if_idle(entry))
            return;
    watch_stop(key, reading);
}
