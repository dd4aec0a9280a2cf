#include "interpose/support/text.h"

#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "algorithms/system/kernel.h"

#define EXIT_REFUSED 125

struct text text_in(char *buffer, size_t size)
{
    if (size > 0)
        buffer[0] = '\0';
    return (struct text){buffer, size, 0};
}

void text_add_bytes(struct text *text, const char *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++, text->length++) {
        if (text->length + 1 < text->size) {
            text->buffer[text->length] = bytes[i];
            text->buffer[text->length + 1] = '\0';
        }
    }
}

void text_add_list(struct text *text, const char *const *strings)
{
    for (; *strings != NULL; strings++)
        text_add_bytes(text, *strings, strlen(*strings));
}

void text_add_decimal(struct text *text, uint64_t number)
{
    uint64_t power = 1;

    while (number / power >= 10)
        power *= 10;
    for (; power > 0; power /= 10)
        text_add_bytes(text, &"0123456789"[number / power % 10], 1);
}

void text_add_hex(struct text *text, uint64_t number, unsigned digits)
{
    while (digits < 16 && number >> 4 * digits != 0)
        digits++;
    while (digits-- > 0)
        text_add_bytes(text, &"0123456789abcdef"[number >> 4 * digits & 0xF], 1);
}

uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * UINT64_C(0x100000001B3);
    return hash;
}

uint64_t hash_text(uint64_t hash, const char *text)
{
    return hash_bytes(hash, text, strlen(text) + 1);
}

void report_list(const char *const *strings)
{
    char line[MESSAGE_SIZE];
    struct text text = text_in(line, sizeof line);

    text_add(&text, "lockswap: ");
    text_add_list(&text, strings);

    size_t length = strlen(line);

    line[length] = '\n';
    kernel_call(SYS_write, STDERR_FILENO, (long)line, (long)length + 1, 0, 0, 0);
}

void refuse_list(const char *const *strings)
{
    report_list(strings);
    for (;;)
        kernel_call(SYS_exit_group, EXIT_REFUSED, 0, 0, 0, 0, 0);
}

void stop_for_lack_of_memory(const char *kind, const char *backend)
{
    report("out of memory in the ", kind, " backend '", backend,
           "', and this lock call has no way to fail. The default backends need no memory.");
    abort();
}
