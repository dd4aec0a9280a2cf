"""A small lock, and the edits that break it."""

from pathlib import Path

RIGHT = """\
#include <lockswap_lock.h>

struct mutex {
    atomic_uint word;
    unsigned uses;
};

static enum outcome try_lock(void *state)
{
    struct mutex *mutex = state;

    return acquired_if(atomic_exchange(&mutex->word, 1) == 0);
}

static enum outcome lock(void *state, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(state, deadline);

    while (try_lock(state) != ACQUIRED)
        wait_more(&waiter);
    return ACQUIRED;
}

static void unlock(void *state)
{
    struct mutex *mutex = state;

    atomic_store_explicit(&mutex->word, 0, memory_order_release);
    wake(state);
}

LOCKSWAP_MUTEX("mine", struct mutex, try_lock, lock, unlock);
"""

STORE = "atomic_store_explicit(&mutex->word, 0, memory_order_release);"

# The edit, the part of the check that must find it, its words, and a line that it must show.
BROKEN = {
    "lost wake-up": (("wake(state);", ""), "model checker", "lost wake-up", f"mine.c:28  {STORE}"),
    "missing release": (("_release", "_relaxed"), "model checker", "data race",
                        "mine.c:28  atomic_store_explicit(&mutex->word, 0, memory_order_relaxed);"),
    "touch after release": (("wake(state);", "wake(state); atomic_load(&mutex->word);"),
                            "model checker", "after its release",
                            "mine.c:29  wake(state); atomic_load(&mutex->word);"),
    "no exclusion": (("atomic_exchange(&mutex->word, 1) == 0",
                      "!mutex->word && (mutex->word = 1)"), "model checker", "exclusion was lost",
                     "mine.c:12  return acquired_if(!mutex->word"),
    "false trait": (("unlock);", "unlock, .traits.first_come_first_served = true);"), "traits",
                    "a test failed", "in place"),
}


def write_lock(*edits, path="./mine.c"):
    text = RIGHT
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    Path(path).write_text(text)
    return path


def require_caught(fault, lockswap):
    """Only the lost wake-up hangs, and its tests have no need of the whole time limit."""
    edit, part, words, line = BROKEN[fault]
    limit = ["--timeout", "3"] if fault == "lost wake-up" else []
    output = lockswap("check", *limit, write_lock(edit), status=1).stdout
    verdict = next(row for row in output.splitlines() if row.startswith(f"  {part}"))
    assert "FAULT" in verdict and words in verdict and line in output, output
    assert output.endswith("The lock has a fault.\n") and max(map(len, output.splitlines())) <= 80
