#include "interpose/origin/module.h"

#include <fcntl.h>
#include <string.h>
#include <sys/auxv.h>

#include "algorithms/runtime/arena.h"
#include "algorithms/runtime/clock.h"
#include "algorithms/runtime/cpu.h"
#include "interpose/origin/memory.h"
#include "interpose/text.h"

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

/* Null before glibc 2.35; see imports.h. */
int find_object(void *address, struct found_object *result) __asm__("_dl_find_object")
    __attribute__((weak));

bool modules_can_be_found(void)
{
    return find_object != NULL;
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
             kernel_call(SYS_readlinkat, AT_FDCWD, (long)"/proc/self/exe", (long)module->path,
                         sizeof module->path - 1, 0, 0) <= 0)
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

    if (find_object(pointer_to(address), &found) != 0)
        return NULL;

    struct module *_Atomic *bucket = &buckets[hash_bits(found.map->l_addr, MODULE_BUCKET_BITS)];

    for (module = atomic_load(bucket); module != NULL; module = module->next)
        if (is_same(module, &found))
            return module;
    module = arena_allocate_for_good(sizeof *module);
    if (module == NULL)
        return NULL;
    describe(module, &found);
    if (wants_names)
        module_read_file(module);
    while (!atomic_compare_exchange_weak(bucket, &module->next, module))
        continue;
    return module;
}

/* Only a hash table says how long the table of exported symbols is. In the GNU one, the last symbol
 * ends the chain that starts furthest on. */
static size_t count_in_gnu_hash(const uint32_t *table)
{
    const uint32_t bucket_count = table[0];
    const uint32_t first_hashed = table[1];
    const uint32_t *buckets = table + 4 + 2 * (size_t)table[2];
    const uint32_t *chains = buckets + bucket_count;
    size_t last = 0;

    for (uint32_t bucket = 0; bucket < bucket_count; bucket++)
        last = buckets[bucket] > last ? buckets[bucket] : last;
    if (last < first_hashed || last == 0)
        return first_hashed;
    while ((chains[last - first_hashed] & 1) == 0)
        last++;
    return last + 1;
}

static struct symbol_table exported_symbols(const struct module *module)
{
    struct symbol_table table = {0};

    for (const Elf64_Dyn *entry = module->dynamic; entry != NULL && entry->d_tag != DT_NULL;
         entry++) {
        /* The loader has added the bias, unless the section is read-only. */
        uintptr_t value = entry->d_un.d_ptr;
        const void *address = pointer_to(value < module->bias ? value + module->bias : value);

        if (entry->d_tag == DT_SYMTAB)
            table.symbols = address;
        else if (entry->d_tag == DT_STRTAB)
            table.names = address;
        else if (entry->d_tag == DT_STRSZ)
            table.names_size = value;
        else if (entry->d_tag == DT_HASH)
            table.count = ((const uint32_t *)address)[1];
        else if (entry->d_tag == DT_GNU_HASH)
            table.count = count_in_gnu_hash(address);
    }
    return table;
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
        module->all_symbols.count > 0 ? module->all_symbols : exported_symbols(module);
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
