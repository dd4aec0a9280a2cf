#include "interpose/process/idle.h"

#include "interpose/support/elf_object.h"

/* The prefix is that of dlopen(), dlsym() and their relatives. */
static bool may_lead_to_us(const char *name, const void *self)
{
    return (name[0] == 'd' && name[1] == 'l') ||
           elf_next_definition(self, elf_name(name), NULL) != NULL;
}

bool library_may_be_called(void)
{
    const struct link_map *own = elf_own_map();

    if (own == NULL || own == elf_first_loaded()) /* it is linked into the program itself */
        return true;

    const struct elf_object self = elf_object_of(own);

    for (const struct link_map *map = elf_first_loaded(); map != NULL; map = map->l_next) {
        const struct elf_object object = elf_object_of(map);

        /* One that asks to start first, as we do, is an obstacle that the user should hear of. */
        if (map != own && (object.starts_first || elf_imports_any(&object, may_lead_to_us, &self)))
            return true;
    }
    return false;
}
