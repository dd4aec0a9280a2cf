/* A histogram of nanoseconds, exact below 64 and within 1/32 above. */
#pragma once

#include <stdint.h>
#include <time.h>

#define BUCKETS_PER_OCTAVE 32
#define LATENCY_BUCKETS (60 * BUCKETS_PER_OCTAVE)

struct latencies {
    uint64_t weights[LATENCY_BUCKETS];
};

static inline uint64_t nanoseconds_on(clockid_t clock)
{
    struct timespec time;

    clock_gettime(clock, &time);
    return (uint64_t)time.tv_sec * 1000000000 + (uint64_t)time.tv_nsec;
}

static inline uint64_t nanoseconds_now(void)
{
    return nanoseconds_on(CLOCK_MONOTONIC);
}

/* `weight` is the number of operations that this one stands for. */
static inline void latencies_add(struct latencies *latencies, uint64_t latency, uint64_t weight)
{
    uint64_t octaves = 0;

    for (; latency / 2 >= BUCKETS_PER_OCTAVE; latency /= 2)
        octaves++;
    latencies->weights[octaves * BUCKETS_PER_OCTAVE + latency] += weight;
}

static inline void latencies_merge(struct latencies *sum, const struct latencies *part)
{
    for (int i = 0; i < LATENCY_BUCKETS; i++)
        sum->weights[i] += part->weights[i];
}

static inline uint64_t latencies_lower_edge(uint64_t bucket)
{
    const uint64_t octaves = bucket < BUCKETS_PER_OCTAVE ? 0 : bucket / BUCKETS_PER_OCTAVE - 1;

    return (bucket - octaves * BUCKETS_PER_OCTAVE) << octaves;
}

static inline double latencies_mean(const struct latencies *latencies)
{
    double sum = 0;
    double total = 0;

    for (int i = 0; i < LATENCY_BUCKETS; i++) {
        sum += (double)latencies->weights[i] * (double)latencies_lower_edge(i);
        total += (double)latencies->weights[i];
    }
    return total > 0 ? sum / total : 0;
}

/* The lower edge of the bucket by which this share of the weight has been seen. */
static inline uint64_t latencies_quantile(const struct latencies *latencies, double share)
{
    uint64_t total = 0;
    uint64_t seen = latencies->weights[0];
    uint64_t bucket = 0;

    for (int i = 0; i < LATENCY_BUCKETS; i++)
        total += latencies->weights[i];
    while ((double)seen < share * (double)total)
        seen += latencies->weights[++bucket];
    return latencies_lower_edge(bucket);
}
