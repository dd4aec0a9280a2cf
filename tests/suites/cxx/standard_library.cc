// The C++ standard library never calls init or destroy, waits on the monotonic clock, and locks
// while the stack unwinds.
#include <condition_variable>
#include <criterion/criterion.h>
#include <future>
#include <mutex>
#include <shared_mutex>
#include <stdexcept>
#include <thread>
#include <vector>

extern "C" {
#include "tests/support/backend.h"
#include "tests/support/require.h"
}

using namespace std::chrono_literals;

TestSuite(cxx, .init = require_expected_backends, .timeout = 60);

Test(cxx, shared_mutex_keeps_readers_and_writers_apart)
{
    std::shared_mutex mutex;
    std::vector<int> values;
    std::vector<std::thread> threads(4);

    for (auto &thread : threads) {
        thread = std::thread([&] {
            for (int i = 1; i <= 20000; i++) {
                if (i % 1000 == 0) {
                    std::unique_lock lock(mutex);
                    values.push_back(static_cast<int>(values.size()));
                    values.shrink_to_fit();
                } else {
                    std::shared_lock lock(mutex);
                    require(values.empty() || values.back() + 1U == values.size());
                }
            }
        });
    }
    for (auto &thread : threads)
        thread.join();
    cr_assert(values.size() == 80);
}

Test(cxx, timed_mutexes_time_out_while_held)
{
    std::timed_mutex timed;
    std::shared_timed_mutex shared;
    std::recursive_timed_mutex recursive;
    std::scoped_lock lock(timed, shared, recursive);

    cr_assert(recursive.try_lock_for(1ms));
    recursive.unlock();
    cr_assert(!std::async(std::launch::async, [&] {
                   return timed.try_lock_for(1ms) || shared.try_lock_shared_for(1ms) ||
                          shared.try_lock_for(1ms) || recursive.try_lock_for(1ms);
               }).get());
}

Test(cxx, wait_for_lasts_its_time_or_ends_with_a_notification)
{
    std::mutex mutex;
    std::condition_variable changed;
    bool ready = false;
    std::unique_lock lock(mutex);
    auto began = std::chrono::steady_clock::now();

    cr_assert(!changed.wait_for(lock, 10ms, [&] {
        return ready;
    }));
    cr_assert(std::chrono::steady_clock::now() - began >= 10ms);

    std::thread notifier([&] {
        std::lock_guard guard(mutex);
        ready = true;
        changed.notify_one();
    });

    cr_assert(changed.wait_for(lock, 1h, [&] {
        return ready;
    }));
    notifier.join();
}

namespace
{

pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;
pthread_cond_t never = PTHREAD_COND_INITIALIZER;
std::shared_mutex logbook;
int unwound = 0;

struct Guard {
    Guard()
    {
        require_ok(pthread_mutex_lock(&checked));
    }

    ~Guard()
    {
        std::unique_lock lock(logbook);
        require_ok(pthread_mutex_unlock(&checked));
        unwound++;
    }
};

void *wait_with_guard(void *)
{
    Guard guard;

    pthread_cancel(pthread_self());
    for (;;)
        pthread_cond_wait(&never, &checked);
}

} // namespace

Test(cxx, destructors_lock_and_unlock_while_an_exception_unwinds)
{
    try {
        Guard guard;
        throw std::runtime_error("unwind");
    } catch (const std::runtime_error &) {
    }
    cr_assert(unwound == 1);
}

Test(cxx, a_cancelled_waiter_holds_the_mutex_again_before_its_destructors_run)
{
    pthread_t thread;
    void *result = nullptr;

    require_ok(pthread_create(&thread, nullptr, wait_with_guard, nullptr));
    require_ok(pthread_join(thread, &result));
    cr_assert(result == PTHREAD_CANCELED);
    cr_assert(unwound == 1);
}
