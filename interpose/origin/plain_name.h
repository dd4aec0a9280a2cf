/* Turns a symbol into a name that a person would type. */
#pragma once

#include "interpose/support/text.h"

/* Into an empty text: the name with no compiler's suffix such as ".cold". A C++ name gets its
 * qualifiers but no parameters or template arguments, as in "std::vector::push_back"; an unusual
 * one stays mangled. */
void add_plain_name(struct text *name, const char *symbol);
