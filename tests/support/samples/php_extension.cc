/* PHP loads extensions with RTLD_DEEPBIND. This one locks a mutex by its own references, and waits
 * on a condvar inside libstdc++, which may have been loaded before it. */
#include <condition_variable>
#include <mutex>
#include <thread>

#include <php.h>

ZEND_BEGIN_ARG_INFO(no_arguments, 0)
ZEND_END_ARG_INFO()

PHP_FUNCTION(await_worker)
{
    std::mutex mutex;
    std::condition_variable changed;
    int answer = 0;
    std::unique_lock<std::mutex> lock(mutex);
    std::thread worker([&] {
        std::lock_guard<std::mutex> guard(mutex);

        answer = 42;
        changed.notify_one();
    });

    (void)execute_data;
    changed.wait(lock, [&] {
        return answer != 0;
    });
    lock.unlock();
    worker.join();
    RETURN_LONG(answer);
}

static const zend_function_entry functions[] = {PHP_FE(await_worker, no_arguments) PHP_FE_END};

static zend_module_entry waiter_module_entry = {STANDARD_MODULE_HEADER,
                                                "waiter",
                                                functions,
                                                nullptr,
                                                nullptr,
                                                nullptr,
                                                nullptr,
                                                nullptr,
                                                "1",
                                                STANDARD_MODULE_PROPERTIES};

ZEND_GET_MODULE(waiter)
