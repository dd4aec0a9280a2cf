#include "interpose/support/elf_object.h"

#include <string.h>

#include "interpose/support/memory.h"

/* In a symbol's version number: the version is an old one, and not the default. */
#define VERSION_IS_OLD 0x8000

const Elf64_Phdr *elf_segment(struct segments segments, uint32_t type)
{
    for (size_t i = 0; i < segments.count; i++)
        if (segments.list[i].p_type == type)
            return &segments.list[i];
    return NULL;
}

const Elf64_Phdr *elf_segment_with(const struct elf_object *object, uintptr_t address, size_t size)
{
    for (size_t i = 0; i < object->segments.count; i++) {
        const Elf64_Phdr *segment = &object->segments.list[i];
        const uintptr_t offset = address - object->map->l_addr - segment->p_vaddr;

        if (segment->p_type == PT_LOAD && offset <= segment->p_memsz &&
            size <= segment->p_memsz - offset)
            return segment;
    }
    return NULL;
}

/* If the dynamic section is writable, the loader has added the bias to the addresses that it uses
 * most: all that we read, but for DT_VERDEF. The vDSO's is not writable. */
struct elf_object elf_object_in(const struct link_map *map, struct segments segments)
{
    struct elf_object object = {.map = map, .segments = segments, .soname = ""};
    const Elf64_Phdr *dynamic = elf_segment(segments, PT_DYNAMIC);
    const Elf64_Dyn *soname = NULL;

    if (dynamic == NULL || map->l_ld == NULL)
        return object;

    const uintptr_t bias_to_add = dynamic->p_flags & PF_W ? 0 : map->l_addr;

    for (const Elf64_Dyn *entry = map->l_ld; entry->d_tag != DT_NULL; entry++) {
        const uintptr_t value = entry->d_un.d_val;
        const uintptr_t address = value + bias_to_add;

        switch (entry->d_tag) {
        case DT_SYMTAB:
            object.symbols = pointer_to(address);
            break;
        case DT_STRTAB:
            object.names = pointer_to(address);
            break;
        case DT_STRSZ:
            object.names_size = value;
            break;
        case DT_GNU_HASH:
            object.gnu_hash = pointer_to(address);
            break;
        case DT_HASH:
            object.sysv_hash = pointer_to(address);
            break;
        case DT_VERSYM:
            object.version_numbers = pointer_to(address);
            break;
        case DT_VERDEF:
            object.versions = pointer_to(value + map->l_addr);
            break;
        case DT_SONAME:
            soname = entry;
            break;
        case DT_RELA:
            object.data_relocations.entries = pointer_to(address);
            break;
        case DT_RELASZ:
            object.data_relocations.count = value / sizeof(Elf64_Rela);
            break;
        case DT_RELACOUNT:
            object.data_relocations.nameless = value;
            break;
        case DT_JMPREL:
            object.call_relocations.entries = pointer_to(address);
            break;
        case DT_PLTRELSZ:
            object.call_relocations.count = value / sizeof(Elf64_Rela);
            break;
        case DT_FLAGS_1:
            object.starts_first = (value & DF_1_INITFIRST) != 0;
            break;
        default:
            break;
        }
    }
    if (soname != NULL)
        object.soname = object.names + soname->d_un.d_val;
    return object;
}

struct elf_object elf_object_at(const Elf64_Ehdr *header, struct link_map *map)
{
    const struct segments segments = {pointer_to((uintptr_t)header + header->e_phoff),
                                      header->e_phnum};
    const Elf64_Phdr *first = elf_segment(segments, PT_LOAD);
    const Elf64_Phdr *dynamic = elf_segment(segments, PT_DYNAMIC);

    *map = (struct link_map){0};
    if (first != NULL && dynamic != NULL) {
        map->l_addr = (uintptr_t)header + first->p_offset - first->p_vaddr;
        map->l_ld = pointer_to(map->l_addr + dynamic->p_vaddr);
    }
    return elf_object_in(map, segments);
}

/* The GNU hash table. It holds the definitions, which come last among the symbols and are sorted by
 * bucket. Each has a word with its hash, whose low bit marks the end of a bucket. */
struct gnu_table {
    uint32_t bucket_count;
    uint32_t first_hashed;
    const uint32_t *buckets;
    const uint32_t *hashes;
};

static struct gnu_table gnu_table_of(const struct elf_object *object)
{
    const uint32_t *header = object->gnu_hash;
    const uint32_t *buckets = header + 4 + 2 * (size_t)header[2]; /* past a Bloom filter */

    return (struct gnu_table){header[0], header[1], buckets, buckets + header[0]};
}

static bool ends_bucket(struct gnu_table table, size_t index)
{
    return (table.hashes[index - table.first_hashed] & 1) != 0;
}

size_t elf_symbol_count(const struct elf_object *object)
{
    if (object->sysv_hash != NULL)
        return object->sysv_hash[1];
    if (object->gnu_hash == NULL)
        return 0;

    struct gnu_table table = gnu_table_of(object);
    size_t last = 0;

    for (uint32_t bucket = table.bucket_count; bucket > 0 && last == 0; bucket--)
        last = table.buckets[bucket - 1];
    if (last == 0)
        return table.first_hashed;
    while (!ends_bucket(table, last))
        last++;
    return last + 1;
}

static bool is_named(const struct elf_object *object, const Elf64_Sym *symbol, const char *name)
{
    return strcmp(object->names + symbol->st_name, name) == 0;
}

/* `after` is zero, or the index of an earlier definition, which usually shares its string. */
static bool defines(const struct elf_object *object, size_t index, const char *name, size_t after)
{
    const Elf64_Sym *symbol = &object->symbols[index];

    return symbol->st_shndx != SHN_UNDEF && symbol->st_value != 0 &&
           (symbol->st_name == object->symbols[after].st_name || is_named(object, symbol, name));
}

struct elf_name elf_name(const char *text)
{
    struct elf_name name = {text, 5381};

    for (; *text != '\0'; text++)
        name.gnu_hash = 33 * name.gnu_hash + (unsigned char)*text;
    return name;
}

/* These two return the index of the first definition after that one, or zero. */

static size_t search_gnu_table(const struct elf_object *object, struct elf_name name, size_t after)
{
    struct gnu_table table = gnu_table_of(object);
    size_t index = table.bucket_count != 0 ? table.buckets[name.gnu_hash % table.bucket_count] : 0;

    for (; index != 0; index = ends_bucket(table, index) ? 0 : index + 1)
        if (index > after && (table.hashes[index - table.first_hashed] ^ name.gnu_hash) <= 1 &&
            defines(object, index, name.text, after))
            break;
    return index;
}

/* The older table is a count of buckets, one of symbols, the buckets, and each symbol's successor.
 */
static size_t search_sysv_table(const struct elf_object *object, const char *name, size_t after)
{
    const uint32_t bucket_count = object->sysv_hash[0];
    const uint32_t *buckets = object->sysv_hash + 2;
    const uint32_t *successors = buckets + bucket_count;
    uint32_t hash = 0;

    for (const char *letter = name; *letter != '\0'; letter++) {
        hash = (hash << 4) + (unsigned char)*letter;
        hash = (hash ^ (hash >> 24 & 0xF0)) & 0x0FFFFFFF;
    }

    size_t index = after != 0 ? successors[after] : buckets[hash % bucket_count];

    while (index != 0 && !defines(object, index, name, after))
        index = successors[index];
    return index;
}

Elf64_Sym *elf_next_definition(const struct elf_object *object, struct elf_name name,
                               const Elf64_Sym *previous)
{
    size_t after = previous != NULL ? (size_t)(previous - object->symbols) : 0;
    size_t index = 0;

    if (object->gnu_hash != NULL)
        index = search_gnu_table(object, name, after);
    else if (object->sysv_hash != NULL)
        index = search_sysv_table(object, name.text, after);
    return index != 0 ? &object->symbols[index] : NULL;
}

static unsigned version_number(const struct elf_object *object, const Elf64_Sym *symbol)
{
    return object->version_numbers != NULL ? object->version_numbers[symbol - object->symbols]
                                           : VER_NDX_GLOBAL;
}

const char *elf_version(const struct elf_object *object, const Elf64_Sym *definition)
{
    const unsigned number = version_number(object, definition) & ~VERSION_IS_OLD;
    const Elf64_Verdef *version = number > VER_NDX_GLOBAL ? object->versions : NULL;

    while (version != NULL && version->vd_ndx != number)
        version = version->vd_next != 0 ? pointer_to((uintptr_t)version + version->vd_next) : NULL;
    if (version == NULL)
        return NULL;

    const Elf64_Verdaux *name = pointer_to((uintptr_t)version + version->vd_aux);

    return object->names + name->vda_name;
}

Elf64_Sym *elf_definition(const struct elf_object *object, struct elf_name name,
                          const char *version)
{
    Elf64_Sym *symbol = NULL;
    Elf64_Sym *old = NULL;

    while ((symbol = elf_next_definition(object, name, symbol)) != NULL) {
        if (version != NULL) {
            const char *its_version = elf_version(object, symbol);

            if (its_version == NULL || strcmp(its_version, version) == 0)
                return symbol;
        } else if (version_number(object, symbol) & VERSION_IS_OLD) {
            old = symbol;
        } else {
            return symbol;
        }
    }
    return old;
}

uintptr_t elf_address(const struct elf_object *object, const Elf64_Sym *definition)
{
    return object->map->l_addr + definition->st_value;
}

void *elf_variable(const struct elf_object *object, const char *name)
{
    const Elf64_Sym *symbol = elf_definition(object, elf_name(name), NULL);

    return symbol != NULL ? pointer_to(elf_address(object, symbol)) : NULL;
}

static bool refer_to(const struct elf_object *object, struct relocations table, symbol_test *test,
                     const void *context)
{
    for (size_t i = table.nameless; i < table.count; i++) {
        const Elf64_Sym *symbol = &object->symbols[ELF64_R_SYM(table.entries[i].r_info)];

        if (test(symbol, object->names + symbol->st_name, context))
            return true;
    }
    return false;
}

/* No table says how many symbols an object has if it defines none, so go by its relocations. */
bool elf_refers_to_any(const struct elf_object *object, symbol_test *test, const void *context)
{
    return refer_to(object, object->call_relocations, test, context) ||
           refer_to(object, object->data_relocations, test, context);
}

static bool is_import_of(const Elf64_Sym *symbol, const char *name, const void *wanted)
{
    return symbol->st_shndx == SHN_UNDEF && strcmp(name, wanted) == 0;
}

bool elf_imports(const struct elf_object *object, const char *name)
{
    return elf_refers_to_any(object, is_import_of, name);
}
