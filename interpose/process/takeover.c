/* Preloading catches the ordinary references. dlsym() on a handle of libc, and a library loaded
 * with RTLD_DEEPBIND, look in libc first. So libc's own dynamic symbols are pointed at our
 * functions, and no code is changed. The loader starts this library before any other, so nobody has
 * yet looked.
 */
#include "interpose/process/takeover.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <unistd.h>

#include "interpose/process/obstacles.h"
#include "interpose/process/seccomp.h"
#include "interpose/process/symbol_edit.h"

/* Every version of the function. */
/* NOLINTBEGIN(bugprone-macro-parentheses): it declares the name */
#define FOR_EACH_DEFINITION(symbol, object, function)                                              \
    for (Elf64_Sym *symbol = NULL;                                                                 \
         (symbol = elf_next_definition(object, glibc_name(function), symbol)) != NULL;)
/* NOLINTEND(bugprone-macro-parentheses) */

/* Taking over */

/* None of the functions has more than two versions that we know. */
#define MOST_REDIRECTIONS (2 * GLIBC_FUNCTION_COUNT)

static struct {
    struct {
        Elf64_Sym *symbol; /* libc's */
        uintptr_t value;
        unsigned char type;
    } list[MOST_REDIRECTIONS];
    unsigned count;
    struct symbol_edit edit;
} plan;

static void plan_to_point(Elf64_Sym *symbol, const struct elf_object *libc, uintptr_t address,
                          unsigned char type)
{
    plan.list[plan.count].symbol = symbol;
    plan.list[plan.count].value =
        address - libc->map->l_addr; /* the loader's sum wraps round too */
    plan.list[plan.count++].type = type;
}

/* False if we lack a version, whose callers were then bound to glibc as they were loaded. */
static bool plan_lock_functions(const struct elf_object *self, const struct elf_object *libc,
                                struct text *why)
{
    for (enum glibc_function function = 0; function < FIRST_OLD_CONDVAR_FUNCTION; function++) {
        FOR_EACH_DEFINITION (symbol, libc, function) {
            const char *version = elf_version(libc, symbol);
            const Elf64_Sym *ours = elf_definition(self, glibc_name(function), version);

            if (ours == NULL) {
                text_add(why, "this glibc has ", glibc_name(function).text, "@", version,
                         ", which is newer than lockswap");
                return false;
            }
            plan_to_point(symbol, libc, elf_address(self, ours), STT_FUNC);
        }
    }
    return true;
}

/* The loader calls this to learn the function's address, for code that it has loaded since. */
static __typeof__(&dlmopen) resolve_dlmopen(void)
{
    static atomic_flag warned = ATOMIC_FLAG_INIT;

    if (!atomic_flag_test_and_set(&warned))
        report("warning: the program has looked up dlmopen. Code that it loads that way gets a ",
               "second glibc, and must not share a lock with the rest");
    return GLIBC(dlmopen);
}

static bool plan_redirection(const struct elf_object *self, const struct elf_object *libc,
                             struct text *why)
{
    if (!plan_lock_functions(self, libc, why))
        return false;
    FOR_EACH_DEFINITION (symbol, libc, GLIBC_prctl)
        plan_to_point(symbol, libc, (uintptr_t)prctl_in_libc, STT_FUNC);
    FOR_EACH_DEFINITION (symbol, libc, GLIBC_syscall)
        plan_to_point(symbol, libc, (uintptr_t)syscall_in_libc, STT_FUNC);
    FOR_EACH_DEFINITION (symbol, libc, GLIBC_dlmopen)
        plan_to_point(symbol, libc, (uintptr_t)resolve_dlmopen, STT_GNU_IFUNC);
    if (symbol_edit_begin(&plan.edit, libc))
        return true;
    text_add(why, "this system does not let us change glibc's table of symbols");
    return false;
}

void takeover_finish(void)
{
    for (unsigned i = 0; i < plan.count; i++) {
        Elf64_Sym *symbol = plan.list[i].symbol;

        symbol->st_value = plan.list[i].value;
        symbol->st_info = ELF64_ST_INFO(ELF64_ST_BIND(symbol->st_info), plan.list[i].type);
    }
    if (plan.count > 0)
        symbol_edit_end(&plan.edit);
}

/* Stepping aside */

/* The one that our callers would have been bound to. */
static any_function *next_function(const struct elf_object *self, enum glibc_function function)
{
    const Elf64_Sym *ours = elf_definition(self, glibc_name(function), glibc_version(function));
    const char *version = ours != NULL ? elf_version(self, ours) : NULL;

    for (const struct link_map *map = self->map->l_next; map != NULL; map = map->l_next) {
        struct elf_object object = elf_object_of(map);
        any_function *found = function_in(&object, glibc_name(function), version);

        if (found != NULL)
            return found;
    }
    return glibc_addresses[function];
}

static void pass_system_calls_on(const struct elf_object *self)
{
    next_prctl = next_function(self, GLIBC_prctl);
    next_syscall = next_function(self, GLIBC_syscall);
}

/* The references that are bound to us already are passed on. Later look-ups should not find us at
 * all: a wrapper that asks dlvsym() for glibc's function would get ours, which calls the wrapper.
 */
static void step_aside(const struct elf_object *self)
{
    struct symbol_edit edit;

    plan.count = 0;
    for (enum glibc_function function = 0; function < FIRST_OTHER_FUNCTION; function++)
        glibc_addresses[function] = next_function(self, function);
    if (!symbol_edit_begin(&edit, self))
        return;
    for (enum glibc_function function = 0; function < FIRST_OLD_CONDVAR_FUNCTION; function++)
        FOR_EACH_DEFINITION (symbol, self, function)
            symbol->st_value = 0;
    symbol_edit_end(&edit);
}

static bool can_take_over(const struct elf_object *self, const struct elf_object *libc,
                          bool swaps_locks, struct text *why)
{
    if (search_order_is_wrong(self->map, libc->map, why))
        return false;
    return !swaps_locks ||
           (!glibcs_code_is_needed(self->map, libc->map, why) && plan_redirection(self, libc, why));
}

enum takeover takeover_begin(const struct elf_object *libc, bool swaps_locks, struct text *why)
{
    const struct link_map *own = elf_own_map();

    if (glibc_missing() != NULL) {
        text_add(why, "this library cannot find ", glibc_missing(), " in the process");
        report("every lock is left to glibc, because ", why->buffer);
        if (own != NULL) {
            const struct elf_object self = elf_object_of(own);

            pass_system_calls_on(&self);
            step_aside(&self);
        }
        return STOOD_ASIDE;
    }
    if (own == NULL || (__environ != NULL && elf_comes_before(libc->map, own))) {
        text_add(why, "the program opened the library after it had begun to use glibc's locks");
        return OPENED_LATE;
    }

    const struct elf_object self = elf_object_of(own);
    const struct link_map *copy = copy_with_the_calls(own, libc->map);

    pass_system_calls_on(&self);
    if (elf_definition(&self, glibc_name(GLIBC_pthread_mutex_lock), NULL) == NULL)
        return TAKEN_OVER; /* it is linked privately into a test, whose calls are all ours */
    if (copy != NULL)
        text_add(why, "two copies of the library are loaded, and the locks are left to ",
                 copy->l_name);
    else if (can_take_over(&self, libc, swaps_locks, why))
        return TAKEN_OVER;
    report(copy != NULL ? "" : "every lock is left to glibc, because ", why->buffer);
    step_aside(&self);
    return STOOD_ASIDE;
}
