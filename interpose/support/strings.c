/* The library's own <string.h>, hidden like the functions in calls.c. Sanitizers and programs
 * replace glibc's, and we need these before we can find glibc's at all. No fast path uses them. */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

void *memset(void *destination, int byte, size_t size)
{
    unsigned char *to = destination;
    const uint64_t word = (unsigned char)byte * UINT64_C(0x0101010101010101);

    for (; size >= sizeof word; size -= sizeof word, to += sizeof word)
        __builtin_memcpy(to, &word, sizeof word);
    while (size-- > 0)
        *to++ = (unsigned char)byte;
    return destination;
}

void *memcpy(void *restrict destination, const void *restrict source, size_t size)
{
    unsigned char *to = destination;
    const unsigned char *from = source;

    while (size-- > 0)
        *to++ = *from++;
    return destination;
}

int memcmp(const void *one, const void *other, size_t size)
{
    const unsigned char *left = one;
    const unsigned char *right = other;

    for (size_t i = 0; i < size; i++)
        if (left[i] != right[i])
            return left[i] - right[i];
    return 0;
}

void *memchr(const void *bytes, int byte, size_t size)
{
    for (const unsigned char *at = bytes; size > 0; size--, at++)
        if (*at == (unsigned char)byte)
            return (void *)at;
    return NULL;
}

size_t strnlen(const char *text, size_t most)
{
    size_t length = 0;

    while (length < most && text[length] != '\0')
        length++;
    return length;
}

size_t strlen(const char *text)
{
    return strnlen(text, PTRDIFF_MAX);
}

int strncmp(const char *one, const char *other, size_t most)
{
    for (size_t i = 0; i < most; i++)
        if (one[i] != other[i] || one[i] == '\0')
            return (unsigned char)one[i] - (unsigned char)other[i];
    return 0;
}

int strcmp(const char *one, const char *other)
{
    for (; *one == *other && *one != '\0'; one++)
        other++;
    return (unsigned char)*one - (unsigned char)*other;
}

char *strchr(const char *text, int letter)
{
    return memchr(text, letter, strlen(text) + 1);
}

char *strrchr(const char *text, int letter)
{
    for (size_t i = strlen(text) + 1; i > 0; i--)
        if (text[i - 1] == (char)letter)
            return (char *)&text[i - 1];
    return NULL;
}

static size_t span(const char *text, const char *letters, bool among_them)
{
    size_t length = 0;

    while (text[length] != '\0' && (strchr(letters, text[length]) != NULL) == among_them)
        length++;
    return length;
}

size_t strspn(const char *text, const char *letters)
{
    return span(text, letters, true);
}

size_t strcspn(const char *text, const char *letters)
{
    return span(text, letters, false);
}

char *strstr(const char *text, const char *part)
{
    const size_t length = strlen(part);

    for (; strncmp(text, part, length) != 0; text++)
        if (*text == '\0')
            return NULL;
    return (char *)text;
}
