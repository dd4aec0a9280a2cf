/* A first-in, first-out queue of waiting threads, for the locks of Hsieh and Weihl. The caller's
 * own mutex guards it. Admission has two steps: a waiter is dequeued under the mutex, and told so
 * after the mutex has been released, since it may then return and free the lock. */
#pragma once

#include "algorithms/waiting/wait.h"

/* Lives on the waiter's stack. */
struct guest {
    struct guest *next;
    bool queued;
    atomic_bool told;
};

/* A ring, so that one pointer finds both ends. */
struct waiting_room {
    struct guest *last;
};

static inline bool room_is_empty(const struct waiting_room *room)
{
    return room->last == NULL;
}

static inline void room_enter(struct waiting_room *room, struct guest *guest)
{
    *guest = (struct guest){.next = guest, .queued = true};
    if (room->last != NULL) {
        guest->next = room->last->next;
        room->last->next = guest;
    }
    room->last = guest;
}

static inline struct guest *room_remove_after(struct waiting_room *room, struct guest *previous)
{
    struct guest *guest = previous->next;

    previous->next = guest->next;
    if (room->last == guest)
        room->last = previous == guest ? NULL : previous;
    guest->queued = false;
    return guest;
}

/* Dequeues the first guest, and puts it on the front of a list for tell_guests(). */
static inline struct guest *room_admit(struct waiting_room *room, struct guest *admitted)
{
    struct guest *guest = room_remove_after(room, room->last);

    guest->next = admitted;
    return guest;
}

/* For a guest whose time is up. False if it has been admitted after all. */
static inline bool room_give_up(struct waiting_room *room, struct guest *guest)
{
    if (!guest->queued)
        return false;

    struct guest *previous = room->last;

    while (previous->next != guest)
        previous = previous->next;
    room_remove_after(room, previous);
    return true;
}

static inline void tell_guests(struct guest *admitted)
{
    while (admitted != NULL) {
        struct guest *guest = admitted;

        admitted = guest->next;
        /* Pairs with the load in guest_await(). */
        atomic_store_explicit(&guest->told, true, memory_order_release);
        wake(guest);
    }
}

static inline bool guest_await(struct guest *guest, const struct deadline *deadline)
{
    struct waiter waiter = waiter_on(guest, deadline);

    while (!atomic_load(&guest->told))
        if (!wait_more(&waiter))
            return false;
    return true;
}
