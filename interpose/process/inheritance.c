#include "interpose/process/inheritance.h"

#include <linux/capability.h>
#include <string.h>

#include "algorithms/runtime/scheduling.h"
#include "algorithms/runtime/system_file.h"
#include "interpose/support/text.h"

struct process_file {
    char text[4096];
};

static const char *read_process_file(const char *folder, const char *name,
                                     struct process_file *file)
{
    char path[MESSAGE_SIZE];
    struct text text = text_in(path, sizeof path);

    text_add(&text, folder, "/", name);
    read_system_file(AT_FDCWD, path, file->text, sizeof file->text);
    return file->text;
}

/* Goes so many words past the one at `start`. It gives an empty string if there is none. */
static const char *word_after(const char *start, unsigned words)
{
    if (start == NULL)
        return "";
    for (; words > 0; words--) {
        start += strcspn(start, " \t");
        start += strspn(start, " \t");
    }
    return start;
}

bool may_be_filtered(const char *folder)
{
    struct process_file file;

    return strstr(read_process_file(folder, "status", &file), "\nSeccomp:\t0\n") == NULL;
}

static bool may_have_capability(const char *status, unsigned capability)
{
    static const char digits[] = "0123456789abcdef";
    const size_t length = 16;
    const char *mask = word_after(strstr(status, "\nCapPrm:"), 1);

    if (strspn(mask, digits) != length)
        return true;
    return (strchr(digits, mask[length - 1 - capability / 4]) - digits) >> capability % 4 & 1;
}

/* The row has three words of name, the soft limit and the hard one. */
static bool may_raise_priority(const char *limits)
{
    return word_after(strstr(limits, "\nMax realtime priority"), 4)[0] != '0';
}

/* The program's name, which may hold anything, is the second field and ends at the last bracket. */
static bool has_fair_policy(const char *stat)
{
    enum { NAME_FIELD = 2, POLICY_FIELD = 41 };
    const char *word = word_after(strrchr(stat, ')'), POLICY_FIELD - NAME_FIELD);
    unsigned policy;

    return parse_number(word, &policy) != word && is_fair_policy(policy);
}

/* The second capability can raise the limit. */
bool may_be_real_time(const char *folder)
{
    struct process_file file;
    const char *status = read_process_file(folder, "status", &file);

    return may_have_capability(status, CAP_SYS_NICE) ||
           may_have_capability(status, CAP_SYS_RESOURCE) ||
           may_raise_priority(read_process_file(folder, "limits", &file)) ||
           !has_fair_policy(read_process_file(folder, "stat", &file));
}
