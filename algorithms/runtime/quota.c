#include "algorithms/runtime/quota.h"

#include <stdint.h>
#include <string.h>

#include "algorithms/runtime/system_file.h"

/* Bytes. A group's name may be cut short by these, and then only the groups above it count. */
#define LONGEST_MEMBERSHIP 4096
#define LONGEST_GROUP 512

struct group {
    long root;
    bool is_version_1;
    char path[LONGEST_GROUP + sizeof "/cpu.cfs_period_us"];
    size_t length;
};

/* The file's first two numbers. No limit is spelt "max" or "-1", which both give zero. */
static void read_numbers(struct group *group, const char *file, unsigned numbers[2])
{
    char text[64] = "";

    memcpy(group->path + group->length, file, strlen(file) + 1);
    read_system_file(group->root, group->path, text, sizeof text);

    const char *rest = parse_number(text, &numbers[0]);

    parse_number(rest + (*rest == ' '), &numbers[1]);
}

static bool allows_less(struct group *group, unsigned processors)
{
    unsigned quota[2];
    unsigned period[2];

    read_numbers(group, group->is_version_1 ? "/cpu.cfs_quota_us" : "/cpu.max", quota);
    if (quota[0] == 0)
        return false;
    period[0] = quota[1];
    if (group->is_version_1)
        read_numbers(group, "/cpu.cfs_period_us", period);
    return quota[0] < (uint64_t)period[0] * processors;
}

/* Each line is NUMBER:CONTROLLERS:PATH. Version 2 lists no controllers. */
static void find_group(struct group *group, const char *membership)
{
    static const char *const marks[] = {":cpu:", ":cpu,cpuacct:", ":cpuacct,cpu:", "0::"};
    char lines[LONGEST_MEMBERSHIP] = "";
    const char *name = "";

    read_system_file(AT_FDCWD, membership, lines, sizeof lines);
    for (size_t i = 0; i < sizeof marks / sizeof *marks && *name == '\0'; i++) {
        const char *found = strstr(lines, marks[i]);

        if (found != NULL) {
            name = found + strlen(marks[i]);
            group->is_version_1 = marks[i][0] == ':';
        }
    }

    const char *top = group->is_version_1 ? "cpu" : ".";

    for (; *top != '\0'; top++)
        group->path[group->length++] = *top;
    for (; *name != '\0' && *name != '\n' && group->length < LONGEST_GROUP; name++)
        group->path[group->length++] = *name;
    group->length -= group->path[group->length - 1] == '/';
}

/* A container may see its own group at the root, under a name that leads nowhere. Going up finds
 * that too. */
bool quota_is_below(unsigned processors, const char *membership, const char *root)
{
    struct group group = {
        .root = kernel_call(SYS_openat, AT_FDCWD, (long)root, O_PATH | O_CLOEXEC, 0, 0, 0)};
    bool below = false;

    if (group.root < 0)
        return false;
    find_group(&group, membership);
    while (group.length > 0 && !(below = allows_less(&group, processors))) {
        do
            group.length--;
        while (group.length > 0 && group.path[group.length] != '/');
    }
    kernel_call(SYS_close, group.root, 0, 0, 0, 0, 0);
    return below;
}
