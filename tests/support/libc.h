/* glibc's own functions, past any preload: a peer that runs without us, or the right answer. */
#pragma once

#include <dlfcn.h>

#include "tests/support/require.h"

static inline void *libc_symbol(const char *name)
{
    void *symbol = dlsym(dlopen("libc.so.6", RTLD_NOW | RTLD_NOLOAD), name);

    require(symbol != NULL);
    return symbol;
}

#define LIBC(name) ((__typeof__(&(name)))libc_symbol(#name))
