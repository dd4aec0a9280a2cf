/* Each function is exported under every version that glibc gives it, so that dlvsym() finds ours.
 * One with a single version gets it from exports.map. */
#pragma once

#include "interpose/support/versions.h"

#define EXPORT __attribute__((visibility("default")))

/* Exports `function` as an older version of `name`. The assembler wants a symbol for each. */
#define EXPORT_OLD_AS(function, name, version)                                                     \
    __asm__(".globl " #name ".old\n"                                                               \
            ".set " #name ".old, " #function "\n"                                                  \
            ".symver " #name ".old, " #name "@" version)

/* For a function that came in that version, and got another when it moved into libc in 2.34. */
#define EXPORT_SINCE(function, version)                                                            \
    EXPORT_OLD_AS(function, function, version);                                                    \
    __asm__(".symver " #function ", " #function "@@@GLIBC_2.34")
