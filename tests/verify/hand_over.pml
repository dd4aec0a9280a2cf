/* A SPIN model of adaptive_leave_slot() against adaptive_release_any_hold(): two unlocks must not
 * both remove the one hold in a slot. It is written from the C, and is not the C.
 *
 * Relacy cannot check the two releases of `leaving`. There a location's stores take effect in the
 * order they are run, so a compare-and-swap never gets ahead of one. Here the owner's stores wait
 * in a buffer, and leave it in any order that their releases allow. */
#ifndef SET_RELEASES
#define SET_RELEASES true
#endif
#ifndef CLEAR_RELEASES
#define CLEAR_RELEASES true
#endif

#define SLOT 0
#define LEAVING 1
#define NOTHING 0
#define LOCK 1
#define OTHER_LOCK 2
#define STORES 4

byte memory[2] = { LOCK, NOTHING };
bool handed_over;
byte removals;

typedef Store { bool pending; bool releases; byte place; byte value };
Store buffer[STORES];
byte i;

inline store(number, where, what, order) {
    d_step {
        buffer[number].place = where;
        buffer[number].value = what;
        buffer[number].releases = order;
        buffer[number].pending = true
    }
}

/* It also replaces earlier stores to its place, which then nobody sees. */
inline commit(number) {
    memory[buffer[number].place] = buffer[number].value;
    for (i : 0 .. number) {
        buffer[i].pending = buffer[i].pending && buffer[i].place != buffer[number].place
    }
    i = 0
}

#define EARLIER(n) ((n > 0 && buffer[0].pending) || (n > 1 && buffer[1].pending) || \
                    (n > 2 && buffer[2].pending))
#define MAY_COMMIT(n) (buffer[n].pending && !(buffer[n].releases && EARLIER(n)))

active [STORES] proctype store_buffer() {
end:
    d_step { MAY_COMMIT(_pid) -> commit(_pid) }
}

active proctype owner() {
    store(0, LEAVING, LOCK, SET_RELEASES);
    if
    :: !handed_over && memory[SLOT] == LOCK -> removals++; store(1, SLOT, NOTHING, true)
    :: else
    fi;
    store(2, LEAVING, NOTHING, CLEAR_RELEASES);
    store(3, LEAVING, OTHER_LOCK, SET_RELEASES) /* its next unlock */
}

active proctype other() {
    handed_over = true;
    !EARLIER(3) && !buffer[3].pending; /* the heavy fence */
    if
    :: memory[LEAVING] != LOCK ->
        d_step {
            if
            :: memory[SLOT] == LOCK -> memory[SLOT] = NOTHING; removals++
            :: else
            fi
        }
    :: else
    fi
}

active proctype invariant() {
end:
    atomic { removals > 1 -> assert(false) }
}
