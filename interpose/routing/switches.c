#include "interpose/routing/switches.h"

#include "interpose/routing/witness.h"
#include "interpose/settings/settings.h"

READ_MOSTLY atomic_int switches[SWITCHED_KINDS];

void switch_note_first_use(enum switched_kind kind, bool is_profiled)
{
    if (known_position(kind) != NOT_YET_USED)
        return;
    witness_record(WITNESS_FIRST_SWITCHED + kind);
    if (settings_switch_on(kind))
        atomic_store(&switches[kind], is_profiled ? TO_ADAPTIVE_PROFILED : TO_ADAPTIVE);
    else
        atomic_store(&switches[kind], TO_GLIBC);
}

void switches_leave_all_to_glibc(void)
{
    for (int kind = 0; kind < SWITCHED_KINDS; kind++)
        atomic_store(&switches[kind], TO_GLIBC);
}
