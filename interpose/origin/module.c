#include "interpose/origin/module.h"

#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>

#include "algorithms/memory/arena.h"
#include "algorithms/system/clock.h"
#include "algorithms/system/cpu.h"
#include "interpose/support/glibc.h"
#include "interpose/support/memory.h"
#include "interpose/support/text.h"

#define MODULE_BUCKET_BITS 6

/* glibc's struct dl_find_object, which older headers lack. */
struct found_object {
    unsigned long long flags;
    void *start;
    void *end;
    struct link_map *map;
    const unsigned char *unwind_index;
    unsigned long long reserved[7];
};

typedef int object_finder(void *address, struct found_object *result);

static object_finder *find_object(void)
{
    return (object_finder *)glibc_addresses[GLIBC__dl_find_object];
}

bool modules_can_be_found(void)
{
    return find_object() != NULL;
}

static bool is_same(const struct module *module, const struct found_object *found)
{
    return module->bias == found->map->l_addr && module->dynamic == found->map->l_ld &&
           module->unwind_index == found->unwind_index &&
           (module->is_program || module->end == found->end) &&
           (module->build_id_size == 0 ||
            memcmp(module->build_id, module->loaded_build_id, module->build_id_size) == 0) &&
           (module->is_program ||
            strncmp(module->path, found->map->l_name, sizeof module->path - 1) == 0);
}

static void describe(struct module *module, const struct found_object *found)
{
    struct text path = text_in(module->path, sizeof module->path);

    module->bias = found->map->l_addr;
    module->end = found->end;
    module->dynamic = found->map->l_ld;
    module->unwind_index = found->unwind_index;
    module->is_program = found->map->l_name[0] == '\0';
    module->is_executed = module->is_program && getauxval(AT_BASE) != 0;
    if (!module->is_program)
        text_add(&path, found->map->l_name);
    else if (!module->is_executed ||
             optional_kernel_call(SYS_readlinkat, AT_FDCWD, (long)"/proc/self/exe",
                                  (long)module->path, sizeof module->path - 1, 0, 0) <= 0)
        text_add(&path, pointer_to(getauxval(AT_EXECFN)));

    const char *slash = strrchr(module->path, '/');

    module->name = slash != NULL ? slash + 1 : module->path;
}

/* Threads that race may each add the same module, which does no harm. */
struct module *module_at(uintptr_t address, bool wants_names)
{
    static struct module *_Atomic buckets[1 << MODULE_BUCKET_BITS];
    struct found_object found;
    struct module *module;

    if (find_object()(pointer_to(address), &found) != 0)
        return NULL;

    struct module *_Atomic *bucket = &buckets[hash_bits(found.map->l_addr, MODULE_BUCKET_BITS)];

    for (module = atomic_load(bucket); module != NULL; module = module->next)
        if (is_same(module, &found))
            return module;
    module = arena_allocate_for_good(sizeof *module);
    if (module == NULL)
        return NULL;
    describe(module, &found);
    if (wants_names) {
        const struct elf_object loaded = elf_object_of(found.map);

        module_read_file(module, &loaded);
    }
    while (!atomic_compare_exchange_weak(bucket, &module->next, module))
        continue;
    return module;
}

static struct symbol_table symbols_exported_at(uintptr_t address)
{
    struct found_object found;

    if (find_object()(pointer_to(address), &found) != 0)
        return (struct symbol_table){0};

    const struct elf_object object = elf_object_of(found.map);

    return (struct symbol_table){object.symbols, elf_symbol_count(&object), object.names,
                                 object.names_size};
}

static bool covers(const struct symbol_table *table, size_t index, uintptr_t offset)
{
    const Elf64_Sym *symbol = &table->symbols[index];

    return offset - symbol->st_value < symbol->st_size && symbol->st_shndx != SHN_UNDEF &&
           ELF64_ST_TYPE(symbol->st_info) != STT_TLS && symbol->st_name < table->names_size;
}

/* Returns the symbol's index. If there is none, it notes the gap and returns the count. */
static size_t search(struct module *module, const struct symbol_table *table, uintptr_t offset)
{
    uint64_t low = 0;
    uint64_t high = UINT32_MAX;

    for (size_t index = 0; index < table->count; index++) {
        const Elf64_Sym *symbol = &table->symbols[index];
        uint64_t end = symbol->st_value + symbol->st_size;

        if (covers(table, index, offset))
            return index;
        if (symbol->st_value > offset)
            high = shorter(high, symbol->st_value);
        else if (end <= offset && end > low)
            low = end;
    }
    if (offset < UINT32_MAX)
        atomic_store(&module->last_gap, low << 32 | high);
    return table->count;
}

const char *module_symbol(struct module *module, uintptr_t address, uint64_t *start)
{
    const uintptr_t offset = address - module->bias;
    const uint64_t gap = atomic_load(&module->last_gap);

    if (offset >= gap >> 32 && offset < (uint32_t)gap)
        return NULL;

    struct symbol_table table =
        module->all_symbols.count > 0 ? module->all_symbols : symbols_exported_at(address);
    size_t index = atomic_load(&module->last_found);

    if (table.symbols == NULL || table.names == NULL)
        return NULL;
    if (index >= table.count || !covers(&table, index, offset)) {
        index = search(module, &table, offset);
        if (index == table.count)
            return NULL;
        atomic_store(&module->last_found, index);
    }
    *start = table.symbols[index].st_value;
    return table.names + table.symbols[index].st_name;
}
