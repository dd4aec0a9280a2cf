#include "interpose/support/glibc.h"

#include <gnu/lib-names.h>
#include <gnu/libc-version.h>
#include <string.h>

#include "algorithms/system/system_file.h"
#include "interpose/support/memory.h"
#include "interpose/support/text.h"

READ_MOSTLY any_function *glibc_addresses[GLIBC_FUNCTION_COUNT];
READ_MOSTLY ptrdiff_t glibc_thread_id_offset;
READ_MOSTLY ptrdiff_t glibc_cancel_flags_offset;

#define NAME(name) {.text = #name},
static struct elf_name names[GLIBC_FUNCTION_COUNT] = {
    LOCK_FUNCTIONS(NAME) OLD_CONDVAR_FUNCTIONS(NAME) OTHER_FUNCTIONS(NAME)};

struct elf_name glibc_name(enum glibc_function function)
{
    return names[function];
}

const char *glibc_version(enum glibc_function function)
{
    bool is_old = function >= FIRST_OLD_CONDVAR_FUNCTION && function < FIRST_OTHER_FUNCTION;

    return is_old ? FIRST_VERSION : NULL;
}

static any_function *function_at(uintptr_t address)
{
    any_function *function;

    memcpy(&function, &address, sizeof function);
    return function;
}

any_function *function_in(const struct elf_object *object, struct elf_name name,
                          const char *version)
{
    const Elf64_Sym *symbol = elf_definition(object, name, version);

    if (symbol == NULL)
        return NULL;

    any_function *function = function_at(elf_address(object, symbol));

    /* A resolver's argument is for aarch64, where zero asks for code that any processor runs. */
    if (ELF64_ST_TYPE(symbol->st_info) == STT_GNU_IFUNC)
        return ((any_function * (*)(uint64_t)) function)(0);
    return function;
}

static void require_recent(void)
{
    const char *version = gnu_get_libc_version();
    unsigned major;
    unsigned minor;
    const char *rest = parse_number(version, &major);

    parse_number(rest + (*rest == '.'), &minor);
    if (major < 2 || (major == 2 && minor < 34))
        refuse("this program runs on glibc ", version, ", and the library needs 2.34 or later. ",
               "Take it out of LD_PRELOAD");
}

static const char *_Atomic missing;

const char *glibc_missing(void)
{
    return missing;
}

/* Even to step aside we need glibc's functions. Its header is at the start of some page before its
 * constants. */
static struct elf_object find_libc_by_its_header(void)
{
    static struct link_map map;
    uintptr_t page = (uintptr_t)gnu_get_libc_version() / SMALLEST_PAGE * SMALLEST_PAGE;

    while (memcmp(pointer_to(page), ELFMAG, SELFMAG) != 0)
        page -= SMALLEST_PAGE;
    return elf_object_at(pointer_to(page), &map);
}

static struct elf_object find_libc(void)
{
    const struct link_map *map = elf_map_named(LIBC_SO);

    if (map != NULL)
        return elf_object_of(map);
    missing = elf_first_loaded() == NULL ? "the loader's list of libraries" : LIBC_SO;
    return find_libc_by_its_header();
}

/* glibc describes the fields of a thread's descriptor for debuggers. The descriptor is a fixed way
 * from the thread pointer. */
static ptrdiff_t find_thread_field(const struct elf_object *libc, const char *name)
{
    const Elf64_Sym *symbol = elf_definition(libc, elf_name(name), NULL);

    if (symbol == NULL) {
        missing = name;
        return 0;
    }

    const struct {
        uint32_t bits, count, offset;
    } *field = pointer_to(elf_address(libc, symbol));

    return (ptrdiff_t)(GLIBC(pthread_self)() + field->offset -
                       (uintptr_t)__builtin_thread_pointer());
}

static void find(const struct elf_object *libc, enum glibc_function function)
{
    names[function] = elf_name(names[function].text);

    const Elf64_Sym *symbol = elf_definition(libc, names[function], glibc_version(function));

    if (symbol != NULL)
        glibc_addresses[function] = function_at(elf_address(libc, symbol));
    else if (function != GLIBC__dl_find_object)
        missing = names[function].text;
}

struct elf_object glibc_begin(void)
{
    require_recent();

    const struct elf_object libc = find_libc();

    find(&libc, GLIBC_getauxval);
    if (glibc_addresses[GLIBC_getauxval] == NULL)
        refuse("this program does not run on glibc. Take the library out of LD_PRELOAD");
    return libc;
}

struct elf_object glibc_find_all(void)
{
    const struct elf_object libc = find_libc();

    for (int function = 0; function < GLIBC_FUNCTION_COUNT; function++)
        find(&libc, function);

    const char *flag = elf_variable(&libc, "__libc_single_threaded");

    if (flag != NULL)
        single_threaded_flag = flag;
    glibc_thread_id_offset = find_thread_field(&libc, "_thread_db_pthread_tid");
    glibc_cancel_flags_offset = find_thread_field(&libc, "_thread_db_pthread_cancelhandling");
    return libc;
}
