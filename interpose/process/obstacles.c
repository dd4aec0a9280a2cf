#include "interpose/process/obstacles.h"

#include <string.h>

#include "interpose/support/export.h"
#include "interpose/support/glibc.h"

static const char *name_of(const struct link_map *map)
{
    const char *slash = strrchr(map->l_name, '/');

    if (slash != NULL)
        return slash + 1;
    return map->l_name[0] != '\0' ? map->l_name : "the program";
}

const struct link_map *copy_with_the_calls(const struct link_map *own, const struct link_map *libc)
{
    const struct link_map *last = own;

    for (const struct link_map *map = elf_first_loaded(); map != libc; map = map->l_next) {
        const struct elf_object object = elf_object_of(map);

        if (strcmp(object.soname, "liblockswap.so") != 0)
            continue;
        last = map;
        if (!object.starts_first)
            break;
    }
    return last != own ? last : NULL;
}

static bool wraps_a_lock_function(const struct link_map *map, struct text *why)
{
    const struct elf_object object = elf_object_of(map);

    for (enum glibc_function function = 0; function < FIRST_OLD_CONDVAR_FUNCTION; function++) {
        if (elf_next_definition(&object, glibc_name(function), NULL) != NULL) {
            text_add(why, name_of(map), " wraps ", glibc_name(function).text,
                     " and comes after this library. To use both, put it first in LD_PRELOAD");
            return true;
        }
    }
    return false;
}

bool search_order_is_wrong(const struct link_map *own, const struct link_map *libc,
                           struct text *why)
{
    if (elf_comes_before(libc, own)) {
        text_add(why, "glibc comes before this library. Link it earlier, or preload it");
        return true;
    }
    for (const struct link_map *map = own->l_next; map != libc; map = map->l_next)
        if (wraps_a_lock_function(map, why))
            return true;
    return false;
}

static bool needs_glibcs_code(const struct link_map *map, const struct link_map *own,
                              struct text *why)
{
    const struct elf_object object = elf_object_of(map);
    const char *name = name_of(map);

    /* Of those that ask to start first, the loader grants it to the last. */
    if (object.starts_first && elf_comes_before(own, map))
        text_add(why, name, " starts before this library, and may have found glibc's functions");
    else if (strstr(name, "vgpreload_helgrind") == name || strstr(name, "vgpreload_drd") == name)
        text_add(why, "Helgrind and DRD understand glibc's locks alone");
    else if (elf_imports(&object, "dlmopen"))
        text_add(why, name, " uses dlmopen, which loads a second glibc that we cannot reach");
    else
        return false;
    return true;
}

bool glibcs_code_is_needed(const struct link_map *own, const struct link_map *libc,
                           struct text *why)
{
    for (const struct link_map *map = elf_first_loaded(); map != NULL; map = map->l_next)
        if (map != libc && needs_glibcs_code(map, own, why))
            return true;
    return false;
}

/* AddressSanitizer calls this. It refuses to start if it is not first among the libraries, for fear
 * of being bypassed, which we never do to it. */
/* NOLINTBEGIN(bugprone-reserved-identifier) */
EXPORT const char *__asan_default_options(void);

const char *__asan_default_options(void)
{
    const struct link_map *own = elf_own_map();
    const struct link_map *next = own != NULL ? own->l_next : NULL;

    return next != NULL && strstr(name_of(next), "asan") != NULL ? "verify_asan_link_order=0" : "";
}
/* NOLINTEND(bugprone-reserved-identifier) */
