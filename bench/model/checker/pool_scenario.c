/* N threads try N locks in order, and each must get one (Correia and Ramalhete). A step is W or R,
 * for the kind of try, or D to downgrade what a W got. */
#include "bench/model/checker/check.h"

static const struct check *check;
static struct scenario scenario;

static struct {
    _Alignas(CACHE_LINE) uint64_t lock[RWLOCK_STATE_SIZE / sizeof(uint64_t)];
    uint64_t data;
} pool[MOST_THREADS];

static void take_one(int step)
{
    const struct rwlock_backend *calls = &check->subject.calls;
    void *token = NULL;

    if (step == 'D' && calls->downgrade == NULL)
        step = 'W';
    for (unsigned i = 0; i < scenario.threads; i++) {
        void *lock = pool[i].lock;

        if ((step == 'R' ? calls->try_read(lock, &token) : calls->try_write(lock)) != ACQUIRED)
            continue;
        machine_plain(&pool[i].data, sizeof pool[i].data, step != 'R', NULL);
        if (step == 'W' || (step == 'D' && calls->downgrade(lock, &token) != ACQUIRED))
            calls->write_unlock(lock);
        else
            calls->read_unlock(lock, token);
        return;
    }
    model_require(false, EVERY_TRY_FAILED);
}

static void follow_script(unsigned self)
{
    for (const char *step = steps_of(check->script, self); is_step(step); step++)
        take_one(*step == '?' ? "WRD"[model_choose(3)] : *step);
}

const struct scenario *prepare_pool(const struct check *chosen)
{
    check = chosen;
    scenario = (struct scenario){threads_of(chosen->script), nothing, follow_script, nothing};
    model_name("pool", pool, sizeof pool);
    for (unsigned thread = 0; thread < scenario.threads; thread++) {
        model_act_as(thread);
        for (unsigned i = 0; i < scenario.threads; i++) {
            void *token;

            if (chosen->subject.calls.try_read(pool[i].lock, &token) == ACQUIRED)
                chosen->subject.calls.read_unlock(pool[i].lock, token);
        }
    }
    return &scenario;
}
