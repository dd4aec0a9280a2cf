/* The layouts in which a table of symbols shares a segment, or a page, with code. */
#include <dlfcn.h>
#include <libgen.h>
#include <limits.h>
#include <stddef.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "interpose/process/symbol_edit.h"
#include "interpose/support/loader.h"
#include "tests/support/sandbox.h"
#include "tests/support/suite.h"

SUITE(symbol_edit);

/* As systemd's MemoryDenyWriteExecute does. */
static void forbid_making_memory_executable(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mprotect, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[2])),
        BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, PROT_EXEC, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };

    install_filter_unseen((struct sock_fprog){LENGTH(rules), rules});
}

static void *load(const char *name)
{
    char path[PATH_MAX] = "";

    require(readlink("/proc/self/exe", path, sizeof path - 1) > 0);
    require_ok(chdir(dirname(path)));

    void *handle = dlopen(name, RTLD_NOW);

    require(handle != NULL);
    return handle;
}

/* Tries to make the name `one` lead to the function `two`. Returns what it then leads to. */
static int answer_after_edit(void *handle)
{
    struct link_map *map;
    struct symbol_edit edit;

    require_ok(dlinfo(handle, RTLD_DI_LINKMAP, &map));

    struct elf_object object = elf_object_of(map);

    if (symbol_edit_begin(&edit, &object)) {
        elf_definition(&object, elf_name("one"), NULL)->st_value =
            elf_definition(&object, elf_name("two"), NULL)->st_value;
        symbol_edit_end(&edit);
    }
    return ((int (*)(void))dlsym(handle, "one"))();
}

Test(symbol_edit, code_on_the_same_page_still_runs_afterwards)
{
    check(answer_after_edit(load("plugins/few_tables.so")), 2);
}

Test(symbol_edit, such_a_page_is_left_alone_if_it_could_not_be_made_executable_again)
{
    void *handle = load("plugins/few_tables.so");

    forbid_making_memory_executable();
    check(answer_after_edit(handle), 1);
}

Test(symbol_edit, pages_of_the_code_segment_that_hold_only_tables_can_be_changed_even_so)
{
    void *handle = load("plugins/many_tables.so");

    forbid_making_memory_executable();
    check(answer_after_edit(handle), 2);
}
