/* However a program finds a lock function, it gets one that agrees with all the others. */
#include <dlfcn.h>
#include <fnmatch.h>

#include "tests/support/libc.h"
#include "tests/support/protocol.h"
#include "tests/support/suite.h"

SUITE(look_ups);

static bool is_lock_function(const char *name)
{
    /* The rest are for objects that stay in glibc's format. */
    return fnmatch(
               "@(?(__)pthread_@(mutex|rwlock|cond|barrier)|mtx|cnd)_!(consistent*|*prioceiling)",
               name, FNM_EXTMATCH) == 0 ||
           fnmatch("@(sem_?(timed|clock)wait|pthread_spin_lock)", name, FNM_EXTMATCH) == 0;
}

Test(look_ups, every_version_of_every_function_is_the_same_by_every_handle)
{
    void *const handles[] = {RTLD_NEXT, dlopen("libc.so.6", RTLD_NOW),
                             dlopen("libpthread.so.0", RTLD_NOW)};
    unsigned count = 0;

    for (const struct libc_symbol *symbol = libc_symbols(); symbol->name != NULL; symbol++) {
        if (!is_lock_function(symbol->name))
            continue;

        void *found = dlvsym(RTLD_DEFAULT, symbol->name, symbol->version);

        cr_assert(found != NULL && (found == symbol->address) == !is_preloaded(), "%s@%s",
                  symbol->name, symbol->version);
        for (size_t i = 0; i < LENGTH(handles); i++) {
            cr_assert(dlvsym(handles[i], symbol->name, symbol->version) == found, "%s@%s",
                      symbol->name, symbol->version);
            if (symbol->is_default)
                cr_assert(dlsym(handles[i], symbol->name) == found, "%s", symbol->name);
        }
        count++;
    }
    cr_assert(count > 84);
}

Test(look_ups, functions_from_a_handle_of_libc_share_objects_with_the_programs_own)
{
    const struct lock_calls calls = lock_calls_in(dlopen("libc.so.6", RTLD_NOW));

    require_one_protocol(&calls);
}
