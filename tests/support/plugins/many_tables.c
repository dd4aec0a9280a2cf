/* The same with more than a page of relocations between the two, as glibc has on aarch64. */
#include "tests/support/plugins/few_tables.c" /* NOLINT(bugprone-suspicious-include) */

int (*const relocated[4096])(void) = {[0 ... 4095] = one};
