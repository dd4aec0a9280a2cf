/* Exported definitions carry no symbol version, so they capture callers of every version. */
#pragma once

#define EXPORT __attribute__((visibility("default")))

/* The name with two underscores, which programs built before glibc 2.34 may call. */
#define EXPORT_OLD_ALIAS(function)                                                                 \
    __asm__(".globl __" #function "\n.set __" #function ", " #function)
