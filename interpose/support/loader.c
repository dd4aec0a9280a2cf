#include "interpose/support/loader.h"

#include <stdatomic.h>
#include <string.h>

#include "algorithms/system/cpu.h"
#include "interpose/support/memory.h"

/* Bytes. Every glibc's link map is longer, and has its `struct placement` within so many. */
#define SEARCHED_PART_OF_MAP 1024

/* In the private part of a link map, at an offset that depends on the version of glibc. The public
 * way to these is dl_iterate_phdr(), which locks. */
struct placement {
    const Elf64_Phdr *segments;
    Elf64_Addr entry_point;
    Elf64_Half segment_count;
};

/* Threads that race each store the same values. */
READ_MOSTLY static const struct link_map *_Atomic first_loaded;
READ_MOSTLY static atomic_size_t placement_offset;

static struct segments segments_in(const struct link_map *map, size_t offset)
{
    const struct placement *placement = pointer_to((uintptr_t)map + offset);

    return (struct segments){placement->segments, placement->segment_count};
}

/* The loader leaves its address in the program's dynamic section, if there is an entry for that. */
static const struct r_debug *list_for_debuggers(struct segments program)
{
    const Elf64_Phdr *headers = elf_segment(program, PT_PHDR);
    const Elf64_Phdr *dynamic = elf_segment(program, PT_DYNAMIC);

    if (headers == NULL || dynamic == NULL)
        return NULL;

    const Elf64_Dyn *entry =
        pointer_to((uintptr_t)program.list - headers->p_vaddr + dynamic->p_vaddr);

    while (entry->d_tag != DT_NULL && entry->d_tag != DT_DEBUG)
        entry++;
    return entry->d_tag == DT_DEBUG ? pointer_to(entry->d_un.d_ptr) : NULL;
}

/* The kernel gives no address for a loader that was itself run as the program. */
static const struct r_debug *list_in_the_loader(void)
{
    const Elf64_Ehdr *header = pointer_to(__getauxval(AT_BASE));
    struct link_map map;

    if (header == NULL)
        return NULL;

    const struct elf_object loader = elf_object_at(header, &map);

    return elf_variable(&loader, "_r_debug");
}

/* The kernel says where the program's segments are, which shows where a link map keeps that. */
static void find_list(void)
{
    const struct segments program = {pointer_to(__getauxval(AT_PHDR)), __getauxval(AT_PHNUM)};
    const struct r_debug *list = list_for_debuggers(program);

    if (list == NULL)
        list = list_in_the_loader();
    if (list == NULL || list->r_map == NULL)
        return;
    for (size_t offset = sizeof(struct link_map);
         offset + sizeof(struct placement) <= SEARCHED_PART_OF_MAP; offset += sizeof(void *)) {
        const struct segments found = segments_in(list->r_map, offset);

        if (found.list == program.list && found.count == program.count) {
            atomic_store(&placement_offset, offset);
            atomic_store(&first_loaded, list->r_map);
            return;
        }
    }
}

const struct link_map *elf_first_loaded(void)
{
    if (atomic_load(&first_loaded) == NULL)
        find_list();
    return atomic_load(&first_loaded);
}

const struct link_map *elf_own_map(void)
{
    const struct link_map *map = elf_first_loaded();

    while (map != NULL && map->l_ld != _DYNAMIC)
        map = map->l_next;
    return map;
}

const struct link_map *elf_map_named(const char *soname)
{
    const struct link_map *map = elf_first_loaded();

    while (map != NULL && strcmp(elf_object_of(map).soname, soname) != 0)
        map = map->l_next;
    return map;
}

bool elf_comes_before(const struct link_map *one, const struct link_map *other)
{
    do
        one = one->l_next;
    while (one != NULL && one != other);
    return one != NULL;
}

struct elf_object elf_object_of(const struct link_map *map)
{
    return elf_object_in(map, segments_in(map, atomic_load(&placement_offset)));
}
