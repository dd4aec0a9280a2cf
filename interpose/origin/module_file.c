/* What a module's file has and its image in memory does not: the names that are not exported. The
 * file may have been replaced since it was loaded, so nothing in it is trusted. */
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "algorithms/memory/arena.h"
#include "interpose/origin/module.h"
#include "interpose/support/memory.h"

struct image {
    const unsigned char *bytes;
    size_t size;
};

/* Null unless all of it is within the file. */
static const void *part(struct image image, uint64_t offset, uint64_t size, size_t alignment)
{
    bool fits = offset <= image.size && size <= image.size - offset && offset % alignment == 0;

    return fits ? image.bytes + offset : NULL;
}

static struct image map_file(const char *path)
{
    long file = optional_kernel_call(SYS_openat, AT_FDCWD, (long)path,
                                     O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0, 0, 0);

    if (file < 0)
        return (struct image){0};

    long size = optional_kernel_call(SYS_lseek, file, 0, SEEK_END, 0, 0, 0);
    long address = size > 0 ? kernel_call(SYS_mmap, 0, size, PROT_READ, MAP_PRIVATE, file, 0) : -1;

    optional_kernel_call(SYS_close, file, 0, 0, 0, 0, 0);
    return address < 0 ? (struct image){0} : (struct image){pointer_to(address), size};
}

/* False if the section is a build id, and not the one in memory. */
static bool read_build_id(struct module *module, const struct elf_object *object,
                          struct image image, const Elf64_Shdr *section)
{
    const size_t id_offset = sizeof(Elf64_Nhdr) + sizeof "GNU";
    const Elf64_Nhdr *note = part(image, section->sh_offset, id_offset + LONGEST_BUILD_ID, 4);
    uintptr_t loaded = module->bias + section->sh_addr;

    if (note == NULL || note->n_type != NT_GNU_BUILD_ID || note->n_namesz != sizeof "GNU" ||
        note->n_descsz > LONGEST_BUILD_ID || memcmp(note + 1, "GNU", sizeof "GNU") != 0)
        return true;

    size_t size = id_offset + note->n_descsz;

    if (elf_segment_with(object, loaded, size) == NULL ||
        memcmp(note, pointer_to(loaded), size) != 0)
        return false;
    module->loaded_build_id = pointer_to(loaded + id_offset);
    module->build_id_size = note->n_descsz;
    memcpy(module->build_id, (const char *)note + id_offset, note->n_descsz);
    return true;
}

static struct symbol_table table_in(struct image image, const Elf64_Shdr *symbols,
                                    const Elf64_Shdr *names)
{
    struct symbol_table table = {part(image, symbols->sh_offset, symbols->sh_size, 8),
                                 symbols->sh_size / sizeof(Elf64_Sym),
                                 part(image, names->sh_offset, names->sh_size, 1), names->sh_size};

    if (table.symbols == NULL || table.names == NULL || table.names_size == 0 ||
        table.names[table.names_size - 1] != '\0')
        return (struct symbol_table){0};
    return table;
}

static struct symbol_table read_sections(struct module *module, const struct elf_object *object,
                                         struct image image)
{
    const Elf64_Ehdr *header = part(image, 0, sizeof *header, 1);
    struct symbol_table table = {0};
    bool is_the_loaded_file = true;

    if (header == NULL || memcmp(header->e_ident, ELFMAG, SELFMAG) != 0)
        return table;

    const Elf64_Shdr *sections =
        part(image, header->e_shoff, header->e_shnum * sizeof *sections, 8);

    for (unsigned i = 0; sections != NULL && i < header->e_shnum; i++) {
        const Elf64_Shdr *section = &sections[i];

        if (section->sh_type == SHT_SYMTAB && section->sh_link < header->e_shnum)
            table = table_in(image, section, &sections[section->sh_link]);
        else if (section->sh_type == SHT_DYNAMIC)
            is_the_loaded_file &= module->bias + section->sh_addr == (uintptr_t)module->dynamic;
        else if (section->sh_type == SHT_NOTE && (section->sh_flags & SHF_ALLOC))
            is_the_loaded_file &= read_build_id(module, object, image, section);
    }
    return is_the_loaded_file ? table : (struct symbol_table){0};
}

static struct symbol_table copy_of(struct symbol_table table)
{
    const size_t size = table.count * sizeof *table.symbols;
    char *block = table.count > 0 ? arena_allocate_for_good(size + table.names_size) : NULL;

    if (block == NULL)
        return (struct symbol_table){0};
    table.symbols = memcpy(block, table.symbols, size);
    table.names = memcpy(block + size, table.names, table.names_size);
    return table;
}

/* The kernel lets nobody write to an executed file. A library may be unloaded and overwritten. */
void module_read_file(struct module *module, const struct elf_object *object)
{
    struct image image = module->is_executed ? map_file("/proc/self/exe") : (struct image){0};
    const bool stays_whole = image.bytes != NULL;

    if (!stays_whole)
        image = map_file(module->path);
    if (image.bytes == NULL)
        return;
    module->all_symbols = read_sections(module, object, image);
    if (stays_whole && module->all_symbols.count > 0)
        return;
    module->all_symbols = copy_of(module->all_symbols);
    kernel_call(SYS_munmap, (long)image.bytes, (long)image.size, 0, 0, 0, 0);
}
