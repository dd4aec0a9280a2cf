#include "interpose/profile/file.h"

#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>

#include "algorithms/system/clock.h"
#include "interpose/support/glibc.h"
#include "interpose/support/memory.h"
#include "interpose/support/text.h"

/* Of a process that is killed, about this much time is not counted. */
#define TICK (10 * MILLISECOND)

READ_MOSTLY struct profile *profile_in_use;
READ_MOSTLY uint32_t profile_process;
uint64_t profile_process_began;
static _Atomic uint64_t cpu_time_counted;

/* Zero in a sandbox. */
static uint64_t cpu_time(void)
{
    struct timespec time = {0};

    optional_kernel_call(SYS_clock_gettime, CLOCK_PROCESS_CPUTIME_ID, (long)&time, 0, 0, 0, 0);
    return (uint64_t)time.tv_sec * SECOND + (uint64_t)time.tv_nsec;
}

static void count_process(long id)
{
    profile_process = (uint32_t)id;
    profile_process_began = clock_now();
    atomic_fetch_add(&profile_in_use->header.processes, 1);
    atomic_store(&cpu_time_counted, cpu_time());
}

/* All the blocks are taken now, since a full disk would later be a SIGBUS in the program. */
static bool reserve_blocks(long file, long from)
{
    static char zeros[SMALLEST_PAGE];
    long result = kernel_call(SYS_fallocate, file, 0, 0, sizeof(struct profile), 0, 0);

    if (result != -EOPNOTSUPP)
        return result == 0;
    for (long at = from; at < (long)sizeof(struct profile); at += sizeof zeros)
        if (kernel_call(SYS_pwrite64, file, (long)zeros, sizeof zeros, at, 0, 0) != sizeof zeros)
            return false;
    return true;
}

/* These return what is wrong, or null. */

/* Makes a profile of this version out of an empty file, or out of one of an earlier version. The
 * processes that are still writing to that one can go on. */
static const char *grow_file(long file, long size)
{
    const struct profile_header header = {.magic = PROFILE_MAGIC, .version = PROFILE_VERSION};
    const long constant = offsetof(struct profile_header, processes);
    struct rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};

    kernel_call(SYS_prlimit64, 0, RLIMIT_FSIZE, 0, (long)&limit, 0, 0);
    if (limit.rlim_cur < sizeof(struct profile))
        return "it needs 22 MB, which is over the limit on the size of files";
    if (kernel_call(SYS_fchmod, file, S_IRUSR | S_IWUSR, 0, 0, 0, 0) != 0)
        return "it cannot be made private";
    if (reserve_blocks(file, size) &&
        kernel_call(SYS_pwrite64, file, (long)&header, constant, 0, 0, 0) == constant)
        return NULL;
    kernel_call(SYS_ftruncate, file, size, 0, 0, 0, 0);
    return "there is no room for its 22 MB";
}

static const char *prepare_file(long file)
{
    struct stat status = {0};
    struct profile_header header = {0};

    kernel_call(SYS_fstat, file, (long)&status, 0, 0, 0, 0);
    if (!S_ISREG(status.st_mode) || status.st_nlink != 1)
        return "it is not a plain file with one name";
    if (status.st_uid != kernel_call(SYS_geteuid, 0, 0, 0, 0, 0, 0))
        return "it belongs to another user";
    if (status.st_size == 0)
        return grow_file(file, 0);
    kernel_call(SYS_pread64, file, (long)&header, sizeof header, 0, 0, 0);
    if (memcmp(header.magic, PROFILE_MAGIC, sizeof header.magic) != 0)
        return "it exists, and is not a profile";

    /* It may have grown already, if a process was killed before it had written the version. */
    const bool is_old =
        (header.version == 1 || header.version == 2) &&
        status.st_size >= (header.version == 1 ? PROFILE_VERSION_1_SIZE : PROFILE_VERSION_2_SIZE) &&
        status.st_size <= (long)sizeof(struct profile);

    if (!is_old && (header.version != PROFILE_VERSION || status.st_size != sizeof(struct profile)))
        return "it is damaged, or from another release";
    if ((status.st_mode & (S_IRWXG | S_IRWXO)) != 0)
        return "other users have access to it";
    return is_old ? grow_file(file, status.st_size) : NULL;
}

static const char *map_file(long file)
{
    /* Processes that start together wait here while the first makes it. */
    while (kernel_call(SYS_flock, file, LOCK_EX, 0, 0, 0, 0) == -EINTR)
        continue;

    const char *problem = prepare_file(file);

    kernel_call(SYS_flock, file, LOCK_UN, 0, 0, 0, 0);
    if (problem != NULL)
        return problem;

    long address = kernel_call(SYS_mmap, 0, sizeof(struct profile), PROT_READ | PROT_WRITE,
                               MAP_SHARED, file, 0);

    if (address < 0)
        return "it cannot be mapped";
    /* Reading ahead would bring in megabytes of zeros for each new site. */
    kernel_call(SYS_madvise, address, sizeof(struct profile), MADV_RANDOM, 0, 0, 0);
    profile_in_use = pointer_to(address);
    return NULL;
}

static const char *why_not_opened(long error)
{
    switch (error) {
    case ELOOP:
        return "it is a symbolic link";
    case ENOENT:
    case ENOTDIR:
        return "its folder does not exist";
    case EISDIR:
        return "it is a folder";
    case EACCES:
    case EROFS:
        return "this user may not write there";
    default:
        return "it cannot be opened";
    }
}

/* Other processes of the same program may well be writing it. */
static void warn_of_no_profile(long id, const char *path, const char *problem)
{
    char name[16] = "";
    char who[64];
    struct text text = text_in(who, sizeof who);

    optional_kernel_call(SYS_prctl, PR_GET_NAME, (long)name, 0, 0, 0, 0);
    for (char *letter = name; *letter != '\0'; letter++)
        if (*letter < ' ' || *letter > '~')
            *letter = '?';
    text_add_decimal(&text, (uint64_t)id);
    text_add(&text, " (", name, ") of user ");
    text_add_decimal(&text, (uint64_t)kernel_call(SYS_geteuid, 0, 0, 0, 0, 0, 0));
    report("warning: no profile is being written for process ", who, ", which cannot use ", path,
           ": ", problem);
}

bool profile_open(const char *path)
{
    long file = kernel_call(SYS_openat, AT_FDCWD, (long)path,
                            O_RDWR | O_CREAT | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK | O_CLOEXEC,
                            S_IRUSR | S_IWUSR, 0, 0);
    const long id = kernel_call(SYS_getpid, 0, 0, 0, 0, 0, 0);
    const char *problem = file < 0 ? why_not_opened(-file) : map_file(file);

    if (file >= 0)
        kernel_call(SYS_close, file, 0, 0, 0, 0, 0);
    if (problem != NULL) {
        warn_of_no_profile(id, path, problem);
        return false;
    }
    count_process(id);
    atomic_store(&profile_in_use->header.last_tick,
                 clock_now()); /* a gap between runs is left out */
    return true;
}

void profile_resume_child(void)
{
    count_process(glibc_thread_id());
}

void profile_count_time(void)
{
    struct profile_header *header = &profile_in_use->header;
    uint64_t last = atomic_load(&header->last_tick);
    uint64_t now = clock_now();
    uint64_t counted = atomic_load(&cpu_time_counted);
    uint64_t used = cpu_time();

    if (now > last && atomic_compare_exchange_strong(&header->last_tick, &last, now))
        atomic_fetch_add(&header->elapsed, now - last);
    if (used > counted && atomic_compare_exchange_strong(&cpu_time_counted, &counted, used))
        atomic_fetch_add(&header->cpu_time, used - counted);
}

void profile_tick(uint64_t now)
{
    static _Atomic uint64_t next_tick;
    uint64_t due = atomic_load(&next_tick);

    if (now >= due && atomic_compare_exchange_strong(&next_tick, &due, now + TICK))
        profile_count_time();
}
