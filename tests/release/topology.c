/* Prints what the library, which is linked in, has made of the machine as it started: the numbers
 * of processors and of nodes, and then the processor and node that it finds on each processor. */
#include "algorithms/system/topology.h"

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include "tests/support/require.h"

int main(void)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

    /* A lock call starts the library, if it has stayed idle. */
    require_ok(pthread_mutex_lock(&mutex));
    printf("%u processors, %u nodes\n", topology_cpus(), topology_nodes());
    for (long cpu = 0; cpu < sysconf(_SC_NPROCESSORS_ONLN); cpu++) {
        cpu_set_t only = {0};

        CPU_SET(cpu, &only);
        require_ok(sched_setaffinity(0, sizeof only, &only));
        printf("processor %u, node %u\n", topology_current_cpu(), topology_current_node());
    }
    return 0;
}
