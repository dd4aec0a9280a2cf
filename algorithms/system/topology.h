/* The machine's processors and NUMA nodes. A thread may move at any moment, so an answer about the
 * current one is advice on where to queue, and a lock must remember which it took. */
#pragma once

/* Beyond these, numbers wrap around: two processors or nodes then share a part of a lock. */
#define MOST_CPUS 1024
#define MOST_NODES 64

/* Call it before any lock is used, with the path of /sys/devices/system. If `made_up_nodes` is not
 * zero, threads are dealt to that many nodes in turn, wherever they run. */
void topology_configure(const char *sysfs, unsigned made_up_nodes);

/* At least 1, and fixed for the life of the process. */
unsigned topology_cpus(void);
unsigned topology_nodes(void);

/* At least 1: those that its affinity allowed the process when it started. */
unsigned topology_usable_cpus(void);

/* Less than topology_cpus() or topology_nodes(). */
unsigned topology_current_cpu(void);
unsigned topology_current_node(void);
unsigned topology_node_of(unsigned cpu);
