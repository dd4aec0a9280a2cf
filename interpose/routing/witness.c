#include "interpose/routing/witness.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "algorithms/system/kernel.h"
#include "interpose/support/text.h"

READ_MOSTLY atomic_bool witnessed[WITNESS_EVENTS];
READ_MOSTLY static atomic_char *events;
READ_MOSTLY static long event_count;

/* Returns zero if it has anything else. It was then named by mistake, and is not ours to change. */
static long events_in(long file)
{
    char bytes[WITNESS_EVENTS + 1] = {0};
    const long size = kernel_call(SYS_pread64, file, (long)bytes, sizeof bytes, 0, 0, 0);

    if (size != WITNESS_FIRST_SWITCHED && size != WITNESS_EVENTS)
        return 0;
    for (int event = 0; event < size; event++)
        if (bytes[event] != '0' && bytes[event] != '1')
            return 0;
    return size;
}

void witness_open(const char *path)
{
    long file = kernel_call(SYS_openat, AT_FDCWD, (long)path,
                            O_RDWR | O_NOFOLLOW | O_NOCTTY | O_NONBLOCK | O_CLOEXEC, 0, 0, 0);

    event_count = file >= 0 ? events_in(file) : 0;
    if (event_count > 0) {
        long address =
            kernel_call(SYS_mmap, 0, event_count, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);

        if (address > 0)
            events = (atomic_char *)address; /* NOLINT(performance-no-int-to-ptr) */
    }
    if (file >= 0)
        kernel_call(SYS_close, file, 0, 0, 0, 0, 0);
    if (events == NULL)
        report("warning: LOCKSWAP_WITNESS must name a writable file that holds just '000' or ",
               "'000000': ", path);
    witness_record(WITNESS_LOADED);
}

/* The file is touched once for each event: it may have been truncated since. */
void witness_record(enum witness_event event)
{
    if (atomic_load(&witnessed[event]))
        return;
    if (events != NULL && event < event_count)
        atomic_store(&events[event], '1');
    atomic_store(&witnessed[event], true);
}
