/* An ordinary, correct program, for running beside other interposers. */
#include "tests/support/exercise.h"

int main(void)
{
    exercise_prepare();
    exercise_locks();
    return 0;
}
