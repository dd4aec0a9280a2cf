/* Start-up, fork and exit. */
#include "interpose/process/start.h"

#include <errno.h>
#include <gnu/lib-names.h>
#include <unistd.h>

#include "algorithms/system/fork.h"
#include "algorithms/system/futex.h"
#include "algorithms/system/sandbox.h"
#include "algorithms/system/scheduling.h"
#include "algorithms/system/topology.h"
#include "include/lockswap.h"
#include "interpose/process/idle.h"
#include "interpose/process/inheritance.h"
#include "interpose/process/seccomp.h"
#include "interpose/process/takeover.h"
#include "interpose/profile/file.h"
#include "interpose/profile/journal.h"
#include "interpose/profile/record.h"
#include "interpose/profile/sites.h"
#include "interpose/routing/routing.h"
#include "interpose/routing/witness.h"
#include "interpose/settings/settings.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): glibc exports it, and no header declares it */
/* pthread_atfork(), but with no owner the handlers are not dropped as the process begins to exit.
 */
int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void),
                      void *owner);
/* NOLINTEND(bugprone-reserved-identifier) */

READ_MOSTLY static char **constructors_environment;

/* The loader keeps the address of argc, which argv and the environment follow. */
static char **environment_on_the_stack(void)
{
    static char *none[] = {NULL};
    const struct link_map *map = elf_map_named(LD_SO);

    if (map == NULL)
        return none;

    const struct elf_object loader = elf_object_of(map);
    long *const *argc = elf_variable(&loader, "__libc_stack_end");

    return argc != NULL ? (char **)(*argc + 1) + **argc + 1 : none;
}

/* A lock call may come before our constructor, and before libc has set its variable. That is
 * `__environ`: a program that defines `environ` has one of its own. */
static char **environment(void)
{
    if (constructors_environment != NULL)
        return constructors_environment;
    return __environ != NULL ? __environ : environment_on_the_stack();
}

static void resume_child(void)
{
    fork_resume_child();
    sandbox_resume_child();
    thread_forget_others();
    rwlock_resume_child();
    status.first_thread = this_thread()->id;
    if (profile_in_use != NULL) {
        profile_resume_child();
        record_resume_child();
    }
}

static bool swaps_locks(void)
{
    for (int kind = 0; kind < SWITCHED_KINDS; kind++)
        if (settings_switch_on(kind))
            return true;
    return settings_backend(LOCK_MUTEX) != MUTEX_BACKEND_glibc ||
           settings_backend(LOCK_RWLOCK) != RWLOCK_BACKEND_glibc || settings_have(OPTION_RULES) ||
           settings_have(OPTION_PROFILE);
}

static bool needs_topology(void)
{
    return mutex_backends[settings_backend(LOCK_MUTEX)]->traits.uses_topology ||
           rwlock_backends[settings_backend(LOCK_RWLOCK)]->traits.uses_topology ||
           rules_want_topology();
}

static void choose_scheduler_calls(int *choice)
{
    if (*choice == SCHEDULER_CALLS_AUTO && may_be_filtered("/proc/self/status"))
        *choice = SCHEDULER_CALLS_OFF;
    if (*choice == SCHEDULER_CALLS_OFF)
        scheduling_forbid_calls();
}

static int kernel_id(void)
{
    return glibc_thread_id();
}

static void prepare_algorithms(struct settings *chosen)
{
    wait_configure(chosen->values[OPTION_WAIT]);
    thread_configure(kernel_id);
    /* We start first, so in a child this runs before the handlers that may lock. */
    GLIBC(__register_atfork)(NULL, NULL, resume_child, NULL);
    chosen->texts[OPTION_RULES] = rules_configure(chosen->texts[OPTION_RULES]);
    if (needs_topology())
        topology_configure("/sys/devices/system", (unsigned)chosen->values[OPTION_NUMA_NODES]);
    if (chosen->values[OPTION_MEMBARRIER] == MEMBARRIER_ON)
        fence_enable_membarrier();
    if (fence_is_asymmetric()) /* otherwise nothing makes those calls */
        choose_scheduler_calls(&chosen->values[OPTION_SCHEDULER_CALLS]);
}

/* A library that was opened late still reports the backends that were asked for. */
static void drop_settings(struct settings *chosen, enum takeover takeover)
{
    if (takeover == STOOD_ASIDE) {
        chosen->values[OPTION_MUTEX] = MUTEX_BACKEND_glibc;
        chosen->values[OPTION_RWLOCK] = RWLOCK_BACKEND_glibc;
        for (int option = OPTION_SEMAPHORE; option <= OPTION_SPINLOCK; option++)
            chosen->values[option] = SWITCH_OFF;
    }
    chosen->texts[OPTION_RULES] = "";
    chosen->texts[OPTION_PROFILE] = "";
}

/* A switch is named only if it was set, since otherwise it follows the mutex backend. */
static void report_settings(void)
{
    char switched[MESSAGE_SIZE];
    struct text text = text_in(switched, sizeof switched);

    for (int kind = 0; kind < SWITCHED_KINDS; kind++)
        if (!settings_leave_blank(OPTION_SEMAPHORE + kind))
            text_add(&text, " ", switched_kind_name(kind), "=",
                     settings_value(OPTION_SEMAPHORE + kind));
    report("version=", LOCKSWAP_VERSION, " rwlock=", settings_value(OPTION_RWLOCK),
           " mutex=", settings_value(OPTION_MUTEX), " wait=", settings_value(OPTION_WAIT),
           " membarrier=", settings_value(OPTION_MEMBARRIER), switched);
}

static enum library_state start_routing(const struct settings *chosen)
{
    const bool binds = rules_exist_for(LOCK_MUTEX) || rules_exist_for(LOCK_RWLOCK) ||
                       settings_have(OPTION_PROFILE);

    if (binds && !modules_can_be_found())
        refuse("LOCKSWAP_RULES and LOCKSWAP_PROFILE need glibc 2.35 or later");

    const bool profiles =
        settings_have(OPTION_PROFILE) && profile_open(chosen->texts[OPTION_PROFILE]);

    if (profiles)
        blame_start();
    routing_configure(profiles ? &site_labeller : NULL);
    return profiles ? PROFILING : SERVING;
}

static void leave_all_to_glibc(void)
{
    routing_leave_all_to_glibc();
    switches_leave_all_to_glibc();
}

/* Nothing here may lock or allocate: other lock calls are waiting for it. */
static enum library_state configure(struct settings *chosen)
{
    const struct elf_object libc = glibc_find_all();
    const int saved_errno = errno;
    enum library_state state = STEPPED_ASIDE;
    char reason[MESSAGE_SIZE];
    struct text why = text_in(reason, sizeof reason);

    seccomp_configure();

    const enum takeover takeover = takeover_begin(&libc, swaps_locks(), &why);

    if (takeover == TAKEN_OVER)
        prepare_algorithms(chosen);
    else
        drop_settings(chosen, takeover);
    if (chosen->values[OPTION_VERBOSE] == VERBOSE_ON)
        report_settings();
    if (takeover == TAKEN_OVER)
        state = start_routing(chosen);
    else
        leave_all_to_glibc();
    status_publish(reason);
    errno = saved_errno;
    return state;
}

static bool asks_for_more_than_backends(const struct settings *chosen)
{
    return chosen->values[OPTION_VERBOSE] == VERBOSE_ON || settings_have(OPTION_PROFILE) ||
           settings_have(OPTION_RULES);
}

static void start_once(bool may_stay_idle)
{
    struct settings *chosen = &settings_in_force;
    unsigned state = NOT_STARTED;

    if (!atomic_compare_exchange_strong(&status.state, &state, STARTING))
        return;

    const struct elf_object libc = glibc_begin();

    settings_read(environment());
    if (settings_have(OPTION_WITNESS))
        witness_open(chosen->texts[OPTION_WITNESS]);
    if (may_stay_idle && !asks_for_more_than_backends(chosen) && process_is_without_locks(&libc))
        atomic_store(&status.state, IDLE);
    else
        atomic_store(&status.state, configure(chosen));
}

/* The caller may be a signal handler, or another thread may fork meanwhile. So no thread waits for
 * another here: each writes the same values. */
static void stop_being_idle(void)
{
    glibc_find_all();
    seccomp_configure();
    leave_all_to_glibc();
    atomic_store(&status.state, STEPPED_ASIDE);
}

enum library_state library_start_now(void)
{
    start_once(false);
    while (atomic_load(&status.state) == STARTING)
        futex_wait(&status.state, STARTING, NULL, 50 * MICROSECOND);
    if (atomic_load(&status.state) == IDLE)
        stop_being_idle();
    return atomic_load(&status.state);
}

/* The library is linked so that the loader calls this before any other constructor, libc's
 * included. */
__attribute__((constructor)) static void start(int argc, char **argv, char **envp)
{
    (void)argc;
    (void)argv;
    constructors_environment = envp;
    start_once(true);
    if (atomic_load(&status.state) == IDLE)
        return;
    library_start();
    takeover_finish();
}

__attribute__((destructor)) static void finish(void)
{
    if (atomic_load(&status.state) == PROFILING) {
        profile_count_time();
        pending_close_all();
    }
    if (settings_in_force.values[OPTION_VERBOSE] == VERBOSE_ON)
        rules_report_unmatched();
}
