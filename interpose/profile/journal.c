#include "interpose/profile/journal.h"

#include <sys/prctl.h>
#include <sys/syscall.h>

#include "algorithms/system/clock.h"
#include "algorithms/system/hint.h"
#include "algorithms/system/kernel.h"
#include "interpose/profile/file.h"
#include "interpose/support/glibc.h"

#define PENDING_PROBES 8

static struct profile_pending *claim(unsigned thread)
{
    for (unsigned probe = 0; probe < PENDING_PROBES; probe++) {
        struct profile_pending *pending =
            &profile_in_use->pending[(thread + probe) % PROFILE_PENDING];
        uint64_t vacant = 0;

        if (atomic_compare_exchange_strong(&pending->began, &vacant, PROFILE_BEING_WRITTEN))
            return pending;
    }
    /* It is most likely from a process that has ended. */
    return &profile_in_use->pending[thread % PROFILE_PENDING];
}

struct profile_pending *pending_add(unsigned thread, unsigned site, uint64_t began)
{
    struct profile_pending *pending = claim(thread);

    hint_put(&pending->until, 0);
    hint_put(&pending->site, site);
    hint_put(&pending->process, profile_process);
    hint_put(&pending->thread, (uint32_t)glibc_thread_id());
    /* Pairs with the command's copy of the file, which reads this field first. */
    atomic_store_explicit(&pending->began, began, memory_order_release);
    return pending;
}

void pending_remove(struct profile_pending *pending, uint64_t began)
{
    if (hint_get(&pending->began) == began)
        hint_put(&pending->began, 0);
}

void pending_close_all(void)
{
    const uint64_t now = clock_now();
    const uint64_t threads = shorter(hint_get(&profile_in_use->header.threads), PROFILE_PENDING);

    for (uint64_t i = 0; i < shorter(threads + PENDING_PROBES, PROFILE_PENDING); i++) {
        struct profile_pending *pending = &profile_in_use->pending[i];

        /* An earlier process may have had our id. */
        if (hint_get(&pending->process) == profile_process &&
            hint_get(&pending->began) >= profile_process_began)
            hint_put(&pending->until, now);
    }
}

void timeline_add(unsigned site, const struct profile_stack *stack, bool is_hold, uint64_t began,
                  uint64_t length)
{
    const uint64_t number = atomic_fetch_add(&profile_in_use->header.events, 1);
    struct profile_event *event = &profile_in_use->events[number % PROFILE_EVENTS];

    atomic_store(&event->number, 0);
    event->began = began;
    event->length = length;
    event->site = site;
    event->stack = stack != NULL ? (uint32_t)(stack - profile_in_use->stacks) : PROFILE_STACKS;
    event->process = profile_process;
    event->thread = (uint32_t)glibc_thread_id();
    event->is_hold = is_hold;
    event->thread_name[0] = '\0';
    optional_kernel_call(SYS_prctl, PR_GET_NAME, (long)event->thread_name, 0, 0, 0, 0);
    atomic_store(&event->number, number + 1);
}
