/* Makes a loaded object's table of dynamic symbols writable for a moment. */
#pragma once

#include "interpose/support/elf_object.h"

struct symbol_edit {
    uintptr_t start; /* of the table's pages */
    size_t size;
    int protection; /* what they are to have afterwards */
};

/* False if the system refuses, and then nothing has changed. */
bool symbol_edit_begin(struct symbol_edit *edit, const struct elf_object *object);

void symbol_edit_end(const struct symbol_edit *edit);
