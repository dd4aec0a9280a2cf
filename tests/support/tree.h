/* A scratch tree of small files, to stand in for the kernel's. */
#pragma once

#include <sys/stat.h>
#include <unistd.h>

#include "tests/support/suite.h"

struct tree_entry {
    const char *path;
    const char *content; /* null for a folder */
};

/* Makes it in a new folder, which becomes the working one. */
static inline void plant_tree(const struct tree_entry *entries, size_t count)
{
    char root[] = "/tmp/lockswap-tree-XXXXXX";

    cr_assert(mkdtemp(root) != NULL && chdir(root) == 0);
    for (size_t i = 0; i < count; i++) {
        FILE *file = entries[i].content != NULL ? fopen(entries[i].path, "w") : NULL;

        if (file != NULL)
            cr_assert(fputs(entries[i].content, file) >= 0 && fclose(file) == 0);
        else
            check_ok(mkdir(entries[i].path, 0700));
    }
}

static inline void fell_tree(const struct tree_entry *entries, size_t count)
{
    char root[64];

    while (count-- > 0)
        check_ok(remove(entries[count].path));
    cr_assert(getcwd(root, sizeof root) != NULL);
    check_ok(rmdir(root));
}
