#include "algorithms/system/fork.h"

READ_MOSTLY unsigned current_fork_epoch = 1;

void fork_resume_child(void)
{
    current_fork_epoch++;
}
