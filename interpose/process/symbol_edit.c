/* On x86-64 the table is in a read-only segment. On aarch64 it is at the start of the one that has
 * the code, and under MemoryDenyWriteExecute a page that has been writable can never be executed
 * again. So pages that hold only tables end up read-only, whatever they were. If they may hold code
 * too they stay executable throughout, and a system that forbids that refuses at once. */
#include "interpose/process/symbol_edit.h"

#include <sys/auxv.h>
#include <sys/mman.h>

#include "interpose/support/memory.h"

/* Linkers put the symbols and then their relocations before any code. */
static bool has_only_tables_before(uintptr_t end, const Elf64_Phdr *segment,
                                   const struct elf_object *object)
{
    const struct relocations last = object->call_relocations;
    const uintptr_t tables_end = (uintptr_t)last.entries + last.count * sizeof *last.entries;

    return elf_segment_with(object, tables_end - 1, 1) == segment && end <= tables_end;
}

#if defined(__aarch64__)
/* The loader has had the object's code guarded if the object and the processor both have BTI. The
 * first property of its note says so. */
static int protection_of_code(const struct elf_object *object)
{
    const Elf64_Phdr *segment = elf_segment(object->segments, PT_GNU_PROPERTY);

    if (segment == NULL || !(getauxval(AT_HWCAP2) & HWCAP2_BTI))
        return PROT_EXEC;

    const struct {
        Elf64_Nhdr header;
        char owner[sizeof "GNU"];
        uint32_t type, size, features;
    } *note = pointer_to(object->map->l_addr + segment->p_vaddr);
    const bool has_bti = segment->p_memsz >= sizeof *note &&
                         note->type == GNU_PROPERTY_AARCH64_FEATURE_1_AND &&
                         (note->features & GNU_PROPERTY_AARCH64_FEATURE_1_BTI);

    return has_bti ? PROT_EXEC | PROT_BTI : PROT_EXEC;
}
#else
static int protection_of_code(const struct elf_object *object)
{
    (void)object;
    return PROT_EXEC;
}
#endif

static bool protect(const struct symbol_edit *edit, int protection)
{
    return kernel_call(SYS_mprotect, (long)edit->start, (long)edit->size, protection, 0, 0, 0) == 0;
}

bool symbol_edit_begin(struct symbol_edit *edit, const struct elf_object *object)
{
    const Elf64_Phdr *segment =
        elf_segment_with(object, (uintptr_t)object->symbols, sizeof *object->symbols);

    if (segment == NULL)
        return false;

    const uintptr_t page = getauxval(AT_PAGESZ);
    const uintptr_t start = (uintptr_t)object->symbols / page * page;
    const uintptr_t end =
        ((uintptr_t)(object->symbols + elf_symbol_count(object)) + page - 1) / page * page;

    *edit = (struct symbol_edit){start, end - start, PROT_READ};
    if (segment->p_flags & PF_W)
        edit->protection |= PROT_WRITE;
    if ((segment->p_flags & PF_X) && !has_only_tables_before(end, segment, object))
        edit->protection |= protection_of_code(object);
    return protect(edit, edit->protection | PROT_WRITE);
}

void symbol_edit_end(const struct symbol_edit *edit)
{
    protect(edit, edit->protection);
}
