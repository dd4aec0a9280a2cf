/* It is linked with its symbols and its code in one segment, and here they share a page too. */
#include <unistd.h>

int one(void);
int two(void);

int one(void)
{
    return 1;
}

int two(void)
{
    return 1 + (getpid() > 0);
}
