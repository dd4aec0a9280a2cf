/* Reading a dynamic section, wherever its object lies beside the address that it was linked for. */
#include "interpose/support/elf_object.h"

#include "tests/support/suite.h"

SUITE(elf_object);

/* Large enough that with a bias of a page, a wrong address is inside it too. */
static struct {
    char before[8192];
    char names[16];
    Elf64_Verdef versions;
    Elf64_Dyn dynamic[4];
    char after[8192];
} image = {.names = "\0libplaced.so"};

static void read_with_bias(uintptr_t bias, bool is_writable)
{
    const uintptr_t left_to_add = is_writable ? 0 : bias;
    const struct link_map map = {.l_addr = bias, .l_ld = image.dynamic};
    const Elf64_Phdr segments[] = {
        {.p_type = PT_LOAD, .p_vaddr = (uintptr_t)&image - bias, .p_memsz = sizeof image},
        {.p_type = PT_DYNAMIC,
         .p_flags = is_writable ? PF_R | PF_W : PF_R,
         .p_vaddr = (uintptr_t)image.dynamic - bias},
    };

    image.dynamic[0] = (Elf64_Dyn){DT_STRTAB, {(uintptr_t)image.names - left_to_add}};
    image.dynamic[1] = (Elf64_Dyn){DT_VERDEF, {(uintptr_t)&image.versions - bias}};
    image.dynamic[2] = (Elf64_Dyn){DT_SONAME, {1}};

    const struct elf_object object =
        elf_object_in(&map, (struct segments){segments, LENGTH(segments)});

    check(object.soname, image.names + 1);
    check(object.versions, &image.versions);
    check(elf_segment_with(&object, (uintptr_t)&image, sizeof image), &segments[0]);
    check(elf_segment_with(&object, (uintptr_t)&image + 1, sizeof image), NULL);
}

Test(elf_object, its_tables_are_found_at_above_and_below_its_link_address)
{
    const uintptr_t biases[] = {0, 4096, -4096, (uintptr_t)&image, (uintptr_t)&image + (9 << 20)};

    for (size_t i = 0; i < LENGTH(biases); i++) {
        read_with_bias(biases[i], true);
        read_with_bias(biases[i], false);
    }
}
