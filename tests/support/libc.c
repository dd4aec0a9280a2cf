#include "tests/support/libc.h"

#include <dlfcn.h>
#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "tests/support/require.h"

/* When qemu emulates larger pages than the host's, it lets neither a system call nor memcpy() read
 * the end of the loader's data, where the name may be. So that is copied byte by byte. */
static const char *map_file(const volatile char *name)
{
    char path[PATH_MAX] = "";

    for (size_t i = 0; i < sizeof path - 1 && name[i] != '\0'; i++)
        path[i] = name[i];

    int file = open(path, O_RDONLY);
    const char *bytes = mmap(NULL, lseek(file, 0, SEEK_END), PROT_READ, MAP_PRIVATE, file, 0);

    require(bytes != MAP_FAILED);
    close(file);
    return bytes;
}

static const Elf64_Shdr *sections_of(const char *file)
{
    return (const Elf64_Shdr *)(file + ((const Elf64_Ehdr *)file)->e_shoff);
}

static const Elf64_Shdr *section(const char *file, unsigned type)
{
    const Elf64_Shdr *found = sections_of(file);

    while (found->sh_type != type)
        found++;
    return found;
}

static unsigned name_of_version(const char *file, unsigned number)
{
    const char *entry = file + section(file, SHT_GNU_verdef)->sh_offset;

    while (((const Elf64_Verdef *)entry)->vd_ndx != number)
        entry += ((const Elf64_Verdef *)entry)->vd_next;
    return ((const Elf64_Verdaux *)(entry + ((const Elf64_Verdef *)entry)->vd_aux))->vda_name;
}

static struct libc_symbol *read_symbols(void)
{
    Dl_info libc;

    require(dladdr(dlsym(dlopen("libc.so.6", RTLD_NOW), "gnu_get_libc_release"), &libc));

    const char *file = map_file(libc.dli_fname);
    const Elf64_Shdr *table = section(file, SHT_DYNSYM);
    const Elf64_Sym *symbols = (const Elf64_Sym *)(file + table->sh_offset);
    const Elf64_Half *versions = (const void *)(file + section(file, SHT_GNU_versym)->sh_offset);
    const char *names = file + sections_of(file)[table->sh_link].sh_offset;
    const size_t count = table->sh_size / sizeof *symbols;
    struct libc_symbol *list = calloc(count + 1, sizeof *list);

    for (size_t i = 0, found = 0; i < count; i++)
        if (symbols[i].st_shndx != SHN_UNDEF && ELF64_ST_TYPE(symbols[i].st_info) == STT_FUNC)
            list[found++] = (struct libc_symbol){
                names + symbols[i].st_name, names + name_of_version(file, versions[i] & 0x7FFF),
                versions[i] < 0x8000, (char *)libc.dli_fbase + symbols[i].st_value};
    return list;
}

const struct libc_symbol *libc_symbols(void)
{
    static struct libc_symbol *list;

    if (list == NULL)
        list = read_symbols();
    return list;
}

void *libc_function(const char *name)
{
    static _Thread_local const struct libc_symbol *last;

    if (last == NULL || strcmp(last->name, name) != 0) {
        for (last = libc_symbols(); !last->is_default || strcmp(last->name, name) != 0; last++)
            require(last->name != NULL);
    }
    return last->address;
}
