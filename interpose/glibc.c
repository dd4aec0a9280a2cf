#include "interpose/glibc.h"

#include <dlfcn.h>
#include <errno.h>
#include <gnu/libc-version.h>
#include <string.h>
#include <unistd.h>

#include "algorithms/runtime/system_file.h"
#include "interpose/text.h"

#if defined(__x86_64__)
#define FIRST_VERSION "GLIBC_2.2.5"
#define CONDVAR_VERSION "GLIBC_2.3.2"
#else
#define FIRST_VERSION "GLIBC_2.17"
#define CONDVAR_VERSION "GLIBC_2.17"
#endif

#define GLIBC_SYMBOL(name, version) {#name, version},

static const struct {
    const char *name;
    const char *version;
} symbols[] = {GLIBC_FUNCTIONS(GLIBC_SYMBOL)};

READ_MOSTLY any_function *_Atomic glibc_addresses[GLIBC_FUNCTION_COUNT];

void glibc_require_recent(void)
{
    const char *version = gnu_get_libc_version();
    unsigned major;
    unsigned minor;
    const char *rest = parse_number(version, &major);

    parse_number(rest + (*rest == '.'), &minor);
    if (major < 2 || (major == 2 && minor < 34)) {
        report("this program runs on glibc ", version, ", and the library needs 2.34 or later. ",
               "Take it out of LD_PRELOAD");
        _exit(EXIT_REFUSED);
    }
}

/* From glibc 2.34 on, a look-up that succeeds allocates nothing. It may free an earlier error
 * message and so come back here, but only once, and finding a function twice does no harm. */
any_function *glibc_find(enum glibc_function function)
{
    glibc_require_recent();

    int saved_errno = errno;
    void *symbol = dlvsym(RTLD_NEXT, symbols[function].name, symbols[function].version);
    any_function *address;

    if (symbol == NULL) {
        report("cannot find ", symbols[function].name, "@", symbols[function].version,
               ": the library must be loaded before glibc");
        _exit(EXIT_REFUSED);
    }
    memcpy(&address, &symbol, sizeof address);
    atomic_store(&glibc_addresses[function], address);
    errno = saved_errno;
    return address;
}

void glibc_find_all(void)
{
    for (int function = 0; function < GLIBC_FUNCTION_COUNT; function++)
        glibc_address(function);
}
