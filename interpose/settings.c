#include "interpose/settings.h"

#include <errno.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "algorithms/runtime/fork.h"
#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/sandbox.h"
#include "algorithms/runtime/thread.h"
#include "algorithms/runtime/topology.h"
#include "algorithms/runtime/wait.h"
#include "include/lockswap.h"
#include "interpose/export.h"
#include "interpose/libc/glibc.h"
#include "interpose/process/seccomp.h"
#include "interpose/process/takeover.h"
#include "interpose/profile/file.h"
#include "interpose/rwlock.h"
#include "interpose/witness.h"

/* NOLINTBEGIN(bugprone-reserved-identifier): glibc exports these, and no header declares them */
/* The address of argc, which argv and the environment follow. */
extern void *__libc_stack_end;
/* pthread_atfork(), but with no owner the handlers are not dropped as the process begins to exit.
 */
int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void),
                      void *owner);
/* NOLINTEND(bugprone-reserved-identifier) */

READ_MOSTLY atomic_uint settings_status;
READ_MOSTLY struct settings settings_in_force;

static char **initial_environment;

/* We start before libc has set `environ`, and a lock call may come even before our constructor. */
static char **environment(void)
{
    long *argc = __libc_stack_end;

    if (environ != NULL)
        return environ;
    return initial_environment != NULL ? initial_environment : (char **)(argc + 1) + *argc + 1;
}

static void read_entry(const char *entry, struct settings *chosen)
{
    int *values = chosen->values;
    char message[MESSAGE_SIZE];
    struct text complaint = text_in(message, sizeof message);
    size_t length = strcspn(entry, "=");
    int option = option_find(entry, length, &complaint);

    if (option == UNKNOWN) {
        report("warning: ", message);
    } else if (values[option] == UNKNOWN && entry[length] == '=') { /* the first, like getenv() */
        chosen->texts[option] = entry + length + 1;
        values[option] = option_find_value(option, chosen->texts[option], &complaint);
        if (values[option] == UNKNOWN)
            refuse(message);
    }
}

static void read_environment(struct settings *chosen)
{
    for (int option = 0; option < OPTIONS; option++) {
        chosen->values[option] = UNKNOWN;
        chosen->texts[option] = "";
    }
    if (getauxval(AT_SECURE) == 0)
        for (char **entry = environment(); *entry != NULL; entry++)
            if (strncmp(*entry, VARIABLE_PREFIX, strlen(VARIABLE_PREFIX)) == 0)
                read_entry(*entry, chosen);
    for (int option = 0; option < OPTIONS; option++)
        if (chosen->values[option] == UNKNOWN)
            chosen->values[option] = 0;
}

static const char *value_in_force(enum option option)
{
    if (option_is_text(option))
        return settings_in_force.texts[option];
    if (option == OPTION_MEMBARRIER)
        return option_value(option, fence_is_asymmetric() ? MEMBARRIER_ON : MEMBARRIER_OFF);
    return option_value(option, settings_in_force.values[option]);
}

/* Returns the bits of the status that follow from the rules and the profile. */
static unsigned configure_binding(const struct settings *chosen)
{
    const char *profile = chosen->texts[OPTION_PROFILE];
    unsigned bits = 0;

    if (rules_exist_for(LOCK_MUTEX))
        bits |= MUTEXES_ARE_BOUND;
    if (rules_exist_for(LOCK_RWLOCK))
        bits |= RWLOCKS_ARE_BOUND;
    if ((bits != 0 || *profile != '\0') && !modules_can_be_found())
        refuse("LOCKSWAP_RULES and LOCKSWAP_PROFILE need glibc 2.35 or later");
    if (*profile != '\0' && profile_open(profile))
        bits |= PROFILING | MUTEXES_ARE_BOUND | RWLOCKS_ARE_BOUND;
    if (chosen->mutex == &glibc_mutex_backend && !rules_swap(LOCK_MUTEX))
        bits |= CONDVARS_ARE_GLIBCS;
    return bits;
}

static void resume_child(void)
{
    fork_resume_child();
    sandbox_resume_child();
    thread_forget_others();
    table_resume_child();
    profile_resume_child();
}

static bool swaps_locks(const struct settings *chosen)
{
    return chosen->values[OPTION_MUTEX] != MUTEX_BACKEND_glibc ||
           chosen->values[OPTION_RWLOCK] != RWLOCK_BACKEND_glibc ||
           *chosen->texts[OPTION_RULES] != '\0' || *chosen->texts[OPTION_PROFILE] != '\0';
}

/* Returns the bits of the status. No lock then counts as having reached the library. */
static unsigned leave_all_to_glibc(struct settings *chosen)
{
    chosen->mutex = &glibc_mutex_backend;
    chosen->rwlock = &glibc_rwlock_backend;
    chosen->values[OPTION_MEMBARRIER] = MEMBARRIER_OFF;
    chosen->texts[OPTION_RULES] = "";
    chosen->texts[OPTION_PROFILE] = "";
    return STEPPED_ASIDE | MUTEX_IN_USE | GLIBC_MUTEX_IN_FORCE | RWLOCK_IN_USE |
           GLIBC_RWLOCK_IN_FORCE;
}

/* Nothing here may lock or allocate: other lock calls are waiting for it. */
static unsigned configure(struct settings *chosen)
{
    const struct elf_object libc = glibc_find_all();
    const int saved_errno = errno;
    unsigned bits = 0;

    read_environment(chosen);
    seccomp_configure();

    const enum takeover takeover = takeover_begin(&libc, swaps_locks(chosen));

    if (takeover == STOOD_ASIDE) {
        chosen->values[OPTION_MUTEX] = MUTEX_BACKEND_glibc;
        chosen->values[OPTION_RWLOCK] = RWLOCK_BACKEND_glibc;
    }
    if (takeover == TAKEN_OVER) {
        chosen->mutex = mutex_backends[chosen->values[OPTION_MUTEX]];
        chosen->rwlock = rwlock_backends[chosen->values[OPTION_RWLOCK]];
        wait_configure(chosen->values[OPTION_WAIT]);
        thread_configure();
        /* We start first, so in a child this runs before the handlers that may lock. */
        GLIBC(__register_atfork)(NULL, NULL, resume_child, NULL);
    } else {
        bits = leave_all_to_glibc(chosen);
    }
    chosen->texts[OPTION_RULES] = rules_configure(chosen->texts[OPTION_RULES]);
    if (chosen->mutex->traits.uses_topology || chosen->rwlock->traits.uses_topology ||
        rules_want_topology())
        topology_configure("/sys/devices/system", (unsigned)chosen->values[OPTION_NUMA_NODES]);
    if (chosen->values[OPTION_MEMBARRIER] == MEMBARRIER_ON)
        fence_enable_membarrier();
    if (chosen->values[OPTION_VERBOSE] == VERBOSE_ON)
        report("version=", LOCKSWAP_VERSION, " rwlock=", value_in_force(OPTION_RWLOCK),
               " mutex=", value_in_force(OPTION_MUTEX), " wait=", value_in_force(OPTION_WAIT),
               " membarrier=", value_in_force(OPTION_MEMBARRIER));
    if (*chosen->texts[OPTION_WITNESS] != '\0')
        witness_open(chosen->texts[OPTION_WITNESS]);
    bits |= configure_binding(chosen);
    errno = saved_errno;
    return bits;
}

void settings_resolve(void)
{
    if (!(atomic_fetch_or(&settings_status, SETTINGS_CLAIMED) & SETTINGS_CLAIMED))
        atomic_fetch_or(&settings_status, configure(&settings_in_force) | SETTINGS_READY);
    while (!settings_have(SETTINGS_READY))
        futex_wait(&settings_status, SETTINGS_CLAIMED, NULL, 50 * MICROSECOND);
}

void settings_first_mutex(void)
{
    unsigned bits = MUTEX_IN_USE;

    if (settings_say(MUTEXES_ARE_BOUND))
        bits |= settings_have(PROFILING) ? 0 : MUTEXES_FOLLOW_RULES;
    else if (settings()->mutex == &adaptive_mutex_backend)
        bits |= ADAPTIVE_MUTEX_IN_FORCE;
    else if (settings()->mutex == &glibc_mutex_backend)
        bits |= GLIBC_MUTEX_IN_FORCE;
    else
        bits |= TABLE_MUTEX_IN_FORCE;
    witness_record(WITNESS_MUTEX);
    atomic_fetch_or(&settings_status, bits);
}

void settings_first_rwlock(void)
{
    unsigned bits = RWLOCK_IN_USE;

    if (settings_say(RWLOCKS_ARE_BOUND))
        bits |= settings_have(PROFILING) ? 0 : RWLOCKS_FOLLOW_RULES;
    else if (settings()->rwlock == &adaptive_rwlock_backend)
        bits |= ADAPTIVE_RWLOCK_IN_FORCE;
    else if (settings()->rwlock == &glibc_rwlock_backend)
        bits |= GLIBC_RWLOCK_IN_FORCE;
    else
        bits |= TABLE_RWLOCK_IN_FORCE;
    witness_record(WITNESS_RWLOCK);
    atomic_fetch_or(&settings_status, bits);
}

/* The library is linked so that the loader calls this before any other constructor, libc's
 * included. */
__attribute__((constructor)) static void start(int argc, char **argv, char **envp)
{
    (void)argc;
    (void)argv;
    initial_environment = envp;
    settings();
    takeover_finish();
}

__attribute__((destructor)) static void finish(void)
{
    if (settings_say(PROFILING))
        profile_count_time();
    if (settings()->values[OPTION_VERBOSE] == VERBOSE_ON)
        rules_report_unmatched();
}

EXPORT const char *lockswap_setting(const char *variable)
{
    struct text ignored = text_in(NULL, 0);
    int option = option_find(variable, strlen(variable), &ignored);

    settings();
    return option != UNKNOWN ? value_in_force(option) : NULL;
}

EXPORT size_t lockswap_check_setting(const char *variable, const char *value, char *message,
                                     size_t size)
{
    struct text complaint = text_in(message, size);
    int option = option_find(variable, strlen(variable), &complaint);

    if (option != UNKNOWN)
        option_find_value(option, value, &complaint);
    return complaint.length;
}
