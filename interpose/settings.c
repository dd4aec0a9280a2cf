#include "interpose/settings.h"

#include <errno.h>
#include <string.h>
#include <sys/auxv.h>
#include <unistd.h>

#include "algorithms/runtime/fork.h"
#include "algorithms/runtime/futex.h"
#include "algorithms/runtime/quota.h"
#include "algorithms/runtime/thread.h"
#include "algorithms/runtime/topology.h"
#include "algorithms/runtime/wait.h"
#include "include/lockswap.h"
#include "interpose/export.h"
#include "interpose/glibc.h"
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

/* The loader calls malloc, and so perhaps us, before libc has set `environ`. */
static char **environment(void)
{
    long *argc = __libc_stack_end;

    return environ != NULL ? environ : (char **)(argc + 1) + *argc + 1;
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
        if (values[option] == UNKNOWN) {
            report(message);
            _exit(EXIT_REFUSED);
        }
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
    if ((bits != 0 || *profile != '\0') && !modules_can_be_found()) {
        report("LOCKSWAP_RULES and LOCKSWAP_PROFILE need glibc 2.35 or later");
        _exit(EXIT_REFUSED);
    }
    if (*profile != '\0' && profile_open(profile))
        bits |= PROFILING | MUTEXES_ARE_BOUND | RWLOCKS_ARE_BOUND;
    if (chosen->mutex == &glibc_mutex_backend && !rules_swap(LOCK_MUTEX))
        bits |= CONDVARS_ARE_GLIBCS;
    return bits;
}

static void configure_waiting(enum wait_policy policy)
{
    wait_configure(policy);
    if (policy == WAIT_PARK && wait_processors() > 1 &&
        quota_is_below(wait_processors(), "/proc/self/cgroup", "/sys/fs/cgroup"))
        wait_ration_spins();
}

/* Nothing here may lock or allocate: other lock calls are waiting for it. */
static unsigned configure(struct settings *chosen)
{
    glibc_require_recent();
    read_environment(chosen);
    chosen->mutex = mutex_backends[chosen->values[OPTION_MUTEX]];
    chosen->rwlock = rwlock_backends[chosen->values[OPTION_RWLOCK]];
    configure_waiting(chosen->values[OPTION_WAIT]);
    thread_configure();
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
    return configure_binding(chosen);
}

static void resume_child(void)
{
    fork_resume_child();
    thread_forget_others();
    table_resume_child();
    profile_resume_child();
}

void settings_resolve(void)
{
    if (atomic_fetch_or(&settings_status, SETTINGS_CLAIMED) & SETTINGS_CLAIMED) {
        while (!settings_have(SETTINGS_READY))
            sleep_for(50 * MICROSECOND);
        return;
    }

    int saved_errno = errno;

    atomic_fetch_or(&settings_status, configure(&settings_in_force) | SETTINGS_READY);
    __register_atfork(fork_prepare, fork_resume_parent, resume_child, NULL); /* may allocate */
    errno = saved_errno;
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

/* So that a bad value stops the process before main(), whether or not it ever locks. */
__attribute__((constructor)) static void start(void)
{
    settings();
    glibc_find_all();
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
