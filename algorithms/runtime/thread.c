#include "algorithms/runtime/thread.h"

#include <errno.h>
#include <pthread.h>

#include "algorithms/runtime/arena.h"
#include "algorithms/runtime/fork.h"

_Static_assert(sizeof(struct thread_record) <= 2048, "as the backends' traits say");

_Thread_local struct thread_state thread_local_state;
READ_MOSTLY struct thread_record *_Atomic thread_records;
READ_MOSTLY atomic_uint thread_records_made;

static _Atomic uint64_t last_id;
static pthread_key_t exit_key;
static bool have_exit_key;

static void at_thread_exit(void *unused)
{
    (void)unused;
    this_thread()->exiting = true;
    if (this_thread()->pins == 0)
        thread_release_record();
}

void thread_configure(void)
{
    /* Made early: glibc needs no malloc to set one of the first 32 keys. */
    have_exit_key = pthread_key_create(&exit_key, at_thread_exit) == 0;
}

uint64_t thread_assign_id(void)
{
    this_thread()->id = atomic_fetch_add(&last_id, 1) + 1;
    return this_thread()->id;
}

/* Appends a free record at `end`, unless another thread is first. */
static bool grow_list(struct thread_record *_Atomic *end, unsigned index)
{
    struct thread_record *record = arena_allocate(sizeof *record);
    struct thread_record *none = NULL;

    if (record == NULL)
        return false;
    record->index = index;
    atomic_fetch_add(&thread_records_made, 1);
    if (!atomic_compare_exchange_strong(end, &none, record)) {
        atomic_fetch_sub(&thread_records_made, 1);
        arena_free(record, sizeof *record);
    }
    return true;
}

static struct thread_record *claim_first_free(void)
{
    struct thread_record *_Atomic *link = &thread_records;

    for (unsigned index = 0; atomic_load(link) != NULL || grow_list(link, index); index++) {
        struct thread_record *record = atomic_load(link);
        unsigned nobody = 0;

        if (atomic_load(&record->claimed_in) == 0 &&
            atomic_compare_exchange_strong(&record->claimed_in, &nobody, fork_epoch()))
            return record;
        link = &record->next;
    }
    return NULL;
}

static bool watch_for_exit(void)
{
    int saved_errno = errno;
    bool watching = have_exit_key && pthread_setspecific(exit_key, &exit_key) == 0;

    errno = saved_errno;
    return watching;
}

struct thread_record *thread_claim_record(void)
{
    struct thread_state *self = this_thread();

    /* `exiting` is set during the call, in case it allocates and so comes back here. If we shall
     * not hear of the exit it stays set, and the thread has a record only while it is pinned. */
    if (!self->exiting) {
        self->exiting = true;
        self->exiting = !watch_for_exit();
    }
    if (self->record == NULL && (!self->exiting || self->pins > 0))
        self->record = claim_first_free();
    return self->record;
}

void thread_release_record(void)
{
    struct thread_record *record = this_thread()->record;

    this_thread()->record = NULL;
    if (record != NULL)
        atomic_store(&record->claimed_in, 0);
}

void thread_forget_others(void)
{
    FOR_EACH_THREAD_RECORD (record) {
        unsigned epoch = atomic_load(&record->claimed_in);

        if (record == this_thread()->record || epoch == 0 || epoch == fork_epoch())
            continue;
        /* Its owner may have been stopped in the middle of changing any of these. */
        record->spare_nodes = NULL;
        record->spare_count = 0;
        atomic_store(&record->leaving, NULL);
        for (unsigned column = 0; column < READER_SLOTS; column++)
            if (atomic_load(&record->slots[column]) != NULL)
                atomic_store(&record->slots[column], NULL);
        atomic_store(&record->claimed_in, 0);
    }
}
