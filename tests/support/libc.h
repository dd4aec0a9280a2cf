/* glibc's symbols as its file has them. dlsym() will not do, since the library redirects it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

struct libc_symbol {
    const char *name; /* null past the last */
    const char *version;
    bool is_default;
    void *address;
};

/* Every function that it defines, once for each version. */
const struct libc_symbol *libc_symbols(void);

void *libc_function(const char *name);

/* glibc's own function, past any preload: a peer that runs without us, or the right answer. */
#define LIBC(name) ((__typeof__(&(name)))libc_function(#name))
