#include "algorithms/memory/thread.h"

#include <errno.h>
#include <pthread.h>

#include "algorithms/memory/arena.h"
#include "algorithms/system/fork.h"

_Static_assert(sizeof(struct thread_record) <= 2048, "as the backends' traits say");

/* glibc needs no malloc to set a key below this. */
#define KEYS_WITHOUT_MALLOC 32

READ_MOSTLY struct thread_record *_Atomic thread_records;
READ_MOSTLY atomic_uint thread_records_made;

static const char never_single_threaded = 0;
READ_MOSTLY const char *single_threaded_flag = &never_single_threaded;

static _Atomic uint64_t last_id;
static int (*own_kernel_id)(void);
static pthread_key_t exit_key;
static bool have_exit_key;

static void at_thread_exit(void *unused)
{
    (void)unused;
    this_thread()->exiting = true;
    if (this_thread()->pins == 0)
        thread_release_record();
}

/* Takes the last of those keys, so that the program's own get the numbers that they would without
 * us. Code that reads or deletes a key that it never made then does no harm, since that is key 0.
 */
void thread_configure(int (*kernel_id)(void))
{
    pthread_key_t passed[KEYS_WITHOUT_MALLOC];
    unsigned count = 0;

    own_kernel_id = kernel_id;
    while ((have_exit_key = pthread_key_create(&exit_key, at_thread_exit) == 0) &&
           exit_key < KEYS_WITHOUT_MALLOC - 1)
        passed[count++] = exit_key;
    while (count > 0)
        pthread_key_delete(passed[--count]);
}

uint64_t thread_assign_id(void)
{
    this_thread()->id =
        ((uint64_t)own_kernel_id() << KERNEL_ID_SHIFT) + atomic_fetch_add(&last_id, 1) + 1;
    return this_thread()->id;
}

/* Appends a free record. It waits for no thread, since a signal handler may come here. */
static bool grow_list(struct thread_record *_Atomic *end, unsigned index)
{
    struct thread_record *record = arena_allocate_for_good(sizeof *record);

    if (record == NULL)
        return false;
    atomic_fetch_add(&thread_records_made, 1);
    for (record->index = index;; record->index++) {
        struct thread_record *found = NULL;

        if (atomic_compare_exchange_strong(end, &found, record))
            return true;
        end = &found->next;
    }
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
    const bool was_exiting = self->exiting;

    /* `exiting` is set meanwhile, in case malloc or a signal handler comes back here. If we shall
     * not hear of the exit it stays set, and the thread has a record only while it is pinned. */
    self->exiting = true;
    atomic_signal_fence(memory_order_seq_cst); /* both pair with this thread's signal handlers */

    const bool lasts = !was_exiting && watch_for_exit();

    if (self->record == NULL && (lasts || self->pins > 0))
        self->record = claim_first_free();
    atomic_signal_fence(memory_order_seq_cst);
    self->exiting = !lasts;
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
        record->node_at_hand = NULL;
        record->spare_nodes = NULL;
        record->spare_count = 0;
        atomic_store(&record->leaving, NULL);
        for (unsigned column = 0; column < READER_SLOTS; column++)
            if (atomic_load(&record->slots[column]) != NULL)
                atomic_store(&record->slots[column], NULL);
        atomic_store(&record->claimed_in, 0);
    }
}
