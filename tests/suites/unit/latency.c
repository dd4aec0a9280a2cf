/* The benchmark's histogram. */
#include "bench/lock_bench/latency.h"
#include "tests/support/suite.h"

SUITE(latency);

Test(latency, a_value_comes_back_within_a_thirty_second)
{
    for (uint64_t value = 1; value < UINT64_MAX / 2; value += 1 + value / 7) {
        struct latencies latencies = {0};

        latencies_add(&latencies, value, 1);
        check(value - latencies_quantile(&latencies, 0.5) <= value / BUCKETS_PER_OCTAVE, true);
    }
}

Test(latency, quantiles_go_by_weight_over_all_threads)
{
    struct latencies sum = {0};
    struct latencies part = {0};

    latencies_add(&sum, 10, 980);
    latencies_add(&part, 50, 18);
    latencies_add(&part, 4096, 2);
    latencies_merge(&sum, &part);
    check(latencies_quantile(&sum, 0.5), 10);
    check(latencies_quantile(&sum, 0.99), 50);
    check(latencies_quantile(&sum, 0.999), 4096);
}
