#include "interpose/process/idle.h"

#include "interpose/support/loader.h"

/* The prefix is that of dlopen(), dlsym() and their relatives. A library's calls to a function of
 * its own are bound to ours too, if the names are the same. */
static bool may_lead_to_us(const Elf64_Sym *symbol, const char *name, const void *self)
{
    (void)symbol;
    return (name[0] == 'd' && name[1] == 'l') ||
           elf_next_definition(self, elf_name(name), NULL) != NULL;
}

/* It is false too if the order of loading is wrong, since the user should hear of that. */
bool process_is_without_locks(const struct elf_object *libc)
{
    const struct link_map *own = elf_own_map();

    /* The second is so if the library is part of the program, as in a test. */
    if (own == NULL || own == elf_first_loaded() || elf_comes_before(libc->map, own))
        return false;

    const struct elf_object self = elf_object_of(own);

    for (const struct link_map *map = elf_first_loaded(); map != NULL; map = map->l_next) {
        if (map == own || map == libc->map)
            continue;

        const struct elf_object object = elf_object_of(map);

        if (object.starts_first || elf_refers_to_any(&object, may_lead_to_us, &self))
            return false;
    }
    return true;
}
