#include "interpose/process/status.h"

#include "algorithms/system/fence.h"
#include "algorithms/system/sandbox.h"
#include "algorithms/waiting/rationing.h"
#include "include/lockswap.h"
#include "interpose/routing/witness.h"
#include "interpose/settings/settings.h"

/* Bytes. Only the pages that are written to take memory. */
#define FACTS_SIZE 16384

_Static_assert(FENCE_ASYMMETRIC == 1 && WITNESS_EVENTS == 6, "as readers of any release expect");

READ_MOSTLY struct status status = {.magic = "lockswap-status", .version = LOCKSWAP_VERSION};

/* The values are copied, since servers overwrite their environment to change their title. */
static void add_fact(struct text *facts, const char *name, const char *value)
{
    text_add(facts, name, "=", value);
    text_add_bytes(facts, "", 1);
}

void status_publish(const char *aside)
{
    static char buffer[FACTS_SIZE];
    struct text facts = text_in(buffer, sizeof buffer - 1);

    add_fact(&facts, "aside", aside);
    for (int option = 0; option < OPTIONS; option++)
        add_fact(&facts, option_variable(option),
                 option_is_text(option) ? settings_value(option)
                                        : option_value(option, settings_in_force.values[option]));
    status.witnessed = witnessed;
    status.fence_mode = &fence_mode;
    status.sandbox = sandbox_word();
    status.rationed_until = rationing_word();
    status.facts = buffer;
}
