#include "bench/model/simulator/options.h"

#include <math.h>
#include <stdlib.h>

#include "bench/model/simulator/models/models.h"
#include "bench/model/simulator/simulator.h"

#define REQUIRED NAN

static const char usage[] =
    "usage: rwlock=NAME|mutex=NAME park|yield|spin CORES READ_PERCENT INSIDE_NS\n"
    "       STEPS NAME=NUMBER...\n"
    "  The names are those in config/simulator.ini, and these, with their defaults:\n"
    "  outside=0 lines=1 bare=0 seed=1 turns=50 most_steps=100*STEPS\n"
    "  write_inside=INSIDE_NS writers=0 (threads that only write)";

/* The NAME=NUMBER arguments. Each is set to null once it has been read. */
static char **settings;
static int setting_count;

_Noreturn void fail(const char *message, const char *detail)
{
    fprintf(stderr, "simulator: %s%s\n", message, detail);
    exit(1);
}

static double number(const char *text, const char *argument, double least, double most)
{
    char *end;
    double value = strtod(text, &end);

    if (end == text || *end != '\0' || !(value >= least && value <= most)) {
        fprintf(stderr, "simulator: %s must be a number from %g to %g, not '%s'\n", argument, least,
                most, text);
        exit(1);
    }
    return value;
}

/* The last one of that name counts. */
static double setting(const char *name, double least, double most, double otherwise)
{
    const size_t length = strlen(name);
    double value = otherwise;

    for (int i = 0; i < setting_count; i++) {
        if (settings[i] == NULL || strncmp(settings[i], name, length) != 0 ||
            settings[i][length] != '=')
            continue;
        value = number(settings[i] + length + 1, name, least, most);
        settings[i] = NULL;
    }
    if (isnan(value))
        fail("a cost is missing: ", name);
    return value;
}

static uint64_t cost_or(const char *name, double picoseconds)
{
    return (uint64_t)(setting(name, 0.01, 1e6, picoseconds / NANOSECOND) * NANOSECOND);
}

static unsigned count_or(const char *name, double otherwise)
{
    return (unsigned)setting(name, 1, MOST_MACHINE_THREADS, otherwise);
}

static void read_machine(void)
{
#define READ_COST(name) costs.name = cost_or(#name, REQUIRED)
    READ_COST(hit);
    READ_COST(atomic);
    READ_COST(call);
    READ_COST(clock);
    READ_COST(transfer);
    READ_COST(far_transfer);
    READ_COST(system_call);
    READ_COST(sleep);
    READ_COST(wake);
    READ_COST(fence);
    READ_COST(fence_per_core);
    READ_COST(interrupt);
    costs.named_call = (uint64_t)(setting("named_call", 0, 1e6, 0) * NANOSECOND);
    costs.middle_transfer = cost_or("middle_transfer", (double)costs.transfer);
    costs.shared_read = cost_or("shared_read", (double)costs.far_transfer);
    shape.overlapping_misses = count_or("overlapping_misses", 1);
    shape.cores_per_socket = count_or("cores_per_socket", REQUIRED);
    shape.cores_per_group = count_or("cores_per_group", shape.cores_per_socket);
    shape.sockets = count_or("sockets", MOST_MACHINE_THREADS);
}

static struct subject subject_named(const char *name)
{
    const struct subject models[] = {subject_of_mutex(&glibc_mutex_model),
                                     subject_of_rwlock(&glibc_rwlock_model),
                                     subject_of_mutex(&published_mcs_model)};
    struct subject found;

    for (size_t i = 0; i < sizeof models / sizeof *models; i++)
        if (strcmp(models[i].name, name) == 0)
            return models[i];
    if (!find_subject(name, &found))
        fail("there is no backend ", name);
    return found;
}

static enum wait_policy policy_named(const char *name)
{
    static const char *const names[] = {
        [WAIT_PARK] = "park", [WAIT_YIELD] = "yield", [WAIT_SPIN] = "spin"};

    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (strcmp(names[i], name) == 0)
            return i;
    fail("there is no waiting policy ", name);
}

static bool is_named_backend(const struct subject *subject)
{
    const char *name = subject->calls.traits.name;

    return strcmp(name, "adaptive") != 0 && strcmp(name, "glibc") != 0;
}

struct options parse_options(int argc, char **argv)
{
    enum { BACKEND = 1, POLICY, CORES, READ_PERCENT, INSIDE, STEPS, SETTINGS };

    if (argc < SETTINGS)
        fail(usage, "");
    settings = argv + SETTINGS;
    setting_count = argc - SETTINGS;

    struct options options = {.subject = subject_named(argv[BACKEND]),
                              .policy = policy_named(argv[POLICY])};
    const double most_reads = options.subject.calls.read_lock != NULL ? 100 : 0;

    options.cores = (unsigned)number(argv[CORES], "the number of cores", 1, MOST_MACHINE_THREADS);
    options.read_share = number(argv[READ_PERCENT], "the share of reads", 0, most_reads) / 100;
    options.inside = (uint64_t)(number(argv[INSIDE], "the time inside", 0, 1e6) * NANOSECOND);
    options.write_inside =
        (uint64_t)(setting("write_inside", 0, 1e6, (double)options.inside / NANOSECOND) *
                   NANOSECOND);
    options.writers = (unsigned)setting("writers", 0, options.cores, 0);
    options.fewest_steps = (uint64_t)number(argv[STEPS], "the number of steps", 1000, 1e12);
    options.outside = (uint64_t)(setting("outside", 0, 1e6, 0) * NANOSECOND);
    options.lines = (unsigned)setting("lines", 0, MOST_DATA_LINES, 1);
    options.is_bare = setting("bare", 0, 1, 0) != 0;
    options.has_named_route = !options.is_bare && is_named_backend(&options.subject);
    options.seed = (unsigned)setting("seed", 0, 1e9, 1);
    options.turns = (unsigned)setting("turns", 1, 1e9, 50);
    options.most_steps =
        (uint64_t)setting("most_steps", 1000, 1e14, 100 * (double)options.fewest_steps);
    read_machine();
    for (int i = 0; i < setting_count; i++)
        if (settings[i] != NULL)
            fail("there is no such setting: ", settings[i]);
    return options;
}
