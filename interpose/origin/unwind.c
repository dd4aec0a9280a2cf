/* The formats are those of the Linux Standard Base ("Exception Frames") and DWARF 4, section 6.4.
 * Only three registers are followed, and only by the rules that compilers commonly emit. */
#include "interpose/origin/unwind.h"

#include <string.h>
#include <sys/auxv.h>

#include "algorithms/system/sandbox.h"

#if defined(__x86_64__)
enum { FP_REGISTER = 6, SP_REGISTER = 7, RETURN_REGISTER = 16 };
#else
enum { FP_REGISTER = 29, SP_REGISTER = 31, RETURN_REGISTER = 30 };
#endif

/* Bytes. A larger frame is more likely a wrong rule. */
#define LARGEST_FRAME ((uintptr_t)16 << 20)
/* Bytes. Linux maps nothing else so near below a stack. */
#define STACK_GUARD_GAP ((uintptr_t)1 << 20)
#define MOST_REMEMBERED 4
/* In place of an offset: the value is somewhere that we do not follow. */
#define LOST INT32_MIN

enum {
    CFA_NOP = 0x00,
    CFA_ADVANCE_LOC1 = 0x02,
    CFA_ADVANCE_LOC2 = 0x03,
    CFA_ADVANCE_LOC4 = 0x04,
    CFA_OFFSET_EXTENDED = 0x05,
    CFA_RESTORE_EXTENDED = 0x06,
    CFA_UNDEFINED = 0x07,
    CFA_REMEMBER_STATE = 0x0A,
    CFA_RESTORE_STATE = 0x0B,
    CFA_DEF_CFA = 0x0C,
    CFA_DEF_CFA_REGISTER = 0x0D,
    CFA_DEF_CFA_OFFSET = 0x0E,
    CFA_OFFSET_EXTENDED_SF = 0x11,
    CFA_AARCH64_NEGATE_RA_STATE = 0x2D,
    CFA_GNU_ARGS_SIZE = 0x2E,
    /* These three have an operand in their low bits. */
    CFA_ADVANCE_LOC = 0x40,
    CFA_OFFSET = 0x80,
    CFA_RESTORE = 0xC0,
    CFA_OPERAND = 0x3F,
};

struct row {
    uint64_t cfa_register;
    int32_t cfa_offset;
    int32_t return_offset;
    int32_t fp_offset;
};

struct interpreter {
    const unsigned char *next;
    uintptr_t location;
    uint64_t code_unit;
    int64_t data_unit;
    size_t pointer_size;
    struct row row;
    struct row initial;
    struct row remembered[MOST_REMEMBERED];
    unsigned remembered_count;
};

static uint64_t read_fixed(const unsigned char **next, size_t size)
{
    uint64_t value = 0;

    memcpy(&value, *next, size); /* both architectures are little-endian */
    *next += size;
    return value;
}

static uint64_t read_leb128(const unsigned char **next, bool is_signed)
{
    uint64_t value = 0;
    unsigned shift = 0;
    unsigned char byte;

    do {
        byte = *(*next)++;
        value |= (uint64_t)(byte & 0x7F) << shift;
        shift += 7;
    } while ((byte & 0x80) && shift < 63);
    return is_signed && (byte & 0x40) ? value | UINT64_MAX << shift : value;
}

static size_t size_of_encoding(unsigned char encoding)
{
    return (encoding & 7) == 3 ? 4 : (encoding & 7) == 2 ? 2 : 8;
}

static void set_offset(struct row *row, uint64_t number, int64_t offset)
{
    if (number == RETURN_REGISTER)
        row->return_offset = (int32_t)offset;
    else if (number == FP_REGISTER)
        row->fp_offset = (int32_t)offset;
}

/* False for an instruction that is not understood. */
static bool execute(struct interpreter *in)
{
    unsigned code = *in->next++;
    uint64_t operand = code & CFA_OPERAND;

    if (code > CFA_OPERAND)
        code &= ~CFA_OPERAND;
    else if (code == CFA_OFFSET_EXTENDED || code == CFA_OFFSET_EXTENDED_SF ||
             code == CFA_RESTORE_EXTENDED || code == CFA_UNDEFINED || code == CFA_GNU_ARGS_SIZE ||
             (code >= CFA_DEF_CFA && code <= CFA_DEF_CFA_OFFSET))
        operand = read_leb128(&in->next, false);
    else if (code >= CFA_ADVANCE_LOC1 && code <= CFA_ADVANCE_LOC4)
        operand = read_fixed(&in->next, (size_t)1 << (code - CFA_ADVANCE_LOC1));

    switch (code) {
    case CFA_ADVANCE_LOC:
    case CFA_ADVANCE_LOC1:
    case CFA_ADVANCE_LOC2:
    case CFA_ADVANCE_LOC4:
        in->location += operand * in->code_unit;
        return true;
    case CFA_OFFSET:
    case CFA_OFFSET_EXTENDED:
    case CFA_OFFSET_EXTENDED_SF:
        set_offset(&in->row, operand,
                   (int64_t)read_leb128(&in->next, code == CFA_OFFSET_EXTENDED_SF) * in->data_unit);
        return true;
    case CFA_RESTORE:
    case CFA_RESTORE_EXTENDED:
        set_offset(&in->row, operand,
                   operand == FP_REGISTER ? in->initial.fp_offset : in->initial.return_offset);
        return true;
    case CFA_UNDEFINED:
        set_offset(&in->row, operand, LOST);
        return true;
    case CFA_DEF_CFA:
        in->row.cfa_offset = (int32_t)read_leb128(&in->next, false);
        in->row.cfa_register = operand;
        return true;
    case CFA_DEF_CFA_REGISTER:
        in->row.cfa_register = operand;
        return true;
    case CFA_DEF_CFA_OFFSET:
        in->row.cfa_offset = (int32_t)operand;
        return true;
    case CFA_REMEMBER_STATE:
        if (in->remembered_count == MOST_REMEMBERED)
            return false;
        in->remembered[in->remembered_count++] = in->row;
        return true;
    case CFA_RESTORE_STATE:
        if (in->remembered_count == 0)
            return false;
        in->row = in->remembered[--in->remembered_count];
        return true;
    default:
        return code == CFA_NOP || code == CFA_GNU_ARGS_SIZE || code == CFA_AARCH64_NEGATE_RA_STATE;
    }
}

static bool run_until(struct interpreter *in, const unsigned char *end, uintptr_t address)
{
    while (in->next < end && in->location <= address)
        if (!execute(in))
            return false;
    return true;
}

/* Reads the common information entry, and runs its instructions. */
static bool read_common_entry(struct interpreter *in, const unsigned char *entry)
{
    const uint64_t length = read_fixed(&entry, 4);
    const char *augmentation = (const char *)entry + 5;

    if (augmentation[0] != 'z' || strchr(augmentation, 'S') != NULL)
        return false;
    in->next = (const unsigned char *)augmentation + strlen(augmentation) + 1;
    in->code_unit = read_leb128(&in->next, false);
    in->data_unit = (int64_t)read_leb128(&in->next, true);
    if (read_leb128(&in->next, false) != RETURN_REGISTER)
        return false;

    const uint64_t data_size = read_leb128(&in->next, false);
    const unsigned char *data = in->next;

    for (const char *letter = augmentation + 1; *letter != '\0'; letter++) {
        if (*letter == 'R')
            in->pointer_size = size_of_encoding(*data++);
        else if (*letter == 'P')
            data += 1 + size_of_encoding(*data);
        else if (*letter == 'L')
            data++;
    }
    in->next += data_size;
    return run_until(in, entry + length, UINTPTR_MAX);
}

/* The frame description entry that starts last before the address, by binary search. */
static const unsigned char *find_entry(const unsigned char *index, uintptr_t address,
                                       uintptr_t *start)
{
    /* Version 1, and 4-byte fields throughout: all that linkers write. */
    static const unsigned char usual_header[] = {1, 0x1B, 0x03, 0x3B};
    const struct {
        int32_t start;
        int32_t entry;
    } * table;

    if (index == NULL || memcmp(index, usual_header, sizeof usual_header) != 0)
        return NULL;

    const unsigned char *next = index + 8;
    size_t low = 0;
    size_t high = read_fixed(&next, 4);

    table = (const void *)next;
    while (low < high) {
        size_t middle = (low + high) / 2;

        if ((uintptr_t)index + table[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    if (low == 0)
        return NULL;
    *start = (uintptr_t)index + table[low - 1].start;
    return index + table[low - 1].entry;
}

struct unwind_rule unwind_rule_at(const unsigned char *index, uintptr_t address)
{
    const struct unwind_rule unusable = {0};
    struct interpreter in = {.pointer_size = sizeof(void *)};
    const unsigned char *next = find_entry(index, address, &in.location);

    if (next == NULL)
        return unusable;

    const uint64_t length = read_fixed(&next, 4);
    const unsigned char *const body = next;

    if (length == UINT32_MAX || !read_common_entry(&in, body - read_fixed(&next, 4)))
        return unusable;
    next += in.pointer_size;
    if (address - in.location >= read_fixed(&next, in.pointer_size))
        return unusable;

    const uint64_t data_size = read_leb128(&next, false);

    in.next = next + data_size;
    in.initial = in.row;
    if (!run_until(&in, body + length, address) || in.row.return_offset == LOST ||
        in.row.return_offset == 0 ||
        (in.row.cfa_register != SP_REGISTER && in.row.cfa_register != FP_REGISTER))
        return unusable;
    return (struct unwind_rule){true, in.row.cfa_register == FP_REGISTER, in.row.cfa_offset,
                                in.row.return_offset, in.row.fp_offset};
}

/* The kernel's random bytes lie above the first thread's frames. */
static bool is_on_initial_stack(uintptr_t address)
{
    const uintptr_t here = (uintptr_t)__builtin_frame_address(0);
    const uintptr_t top = getauxval(AT_RANDOM);

    return top - here < STACK_GUARD_GAP && here <= address && address < top;
}

/* Asking the kernel takes futex, which a filter for a program of one thread need not allow. */
static bool is_readable(uintptr_t address)
{
    return is_on_initial_stack(address) ||
           (!(single_threaded() && sandbox_is_entered()) && page_is_readable(address));
}

/* Hand-written code and coroutines have rules that lie, and a name is not worth a crash. */
static bool read_stack(struct registers *registers, uintptr_t address, uintptr_t *value)
{
    uintptr_t page = address / SMALLEST_PAGE;

    if (address % sizeof *value != 0 || (page != registers->readable_page && !is_readable(address)))
        return false;
    registers->readable_page = page;
    *value = *(const uintptr_t *)pointer_to(address);
    return true;
}

/* A return address may be signed, in its top bits. */
static uintptr_t without_signature(uintptr_t address)
{
#if defined(__aarch64__)
    register uintptr_t link __asm__("x30") = address;

    __asm__("hint #7" : "+r"(link)); /* xpaclri, which older processors ignore */
    return link;
#else
    return address;
#endif
}

bool unwind_step(struct registers *registers, const struct unwind_rule *rule)
{
    uintptr_t cfa = (rule->cfa_from_fp ? registers->fp : registers->sp) + rule->cfa_offset;

    if (!rule->usable || cfa <= registers->sp || cfa - registers->sp > LARGEST_FRAME)
        return false;
    if (rule->fp_offset == LOST)
        registers->fp = 0;
    else if (rule->fp_offset != 0 && !read_stack(registers, cfa + rule->fp_offset, &registers->fp))
        return false;
    if (!read_stack(registers, cfa + rule->return_offset, &registers->pc))
        return false;
    registers->pc = without_signature(registers->pc);
    registers->sp = cfa;
    return registers->pc != 0;
}
