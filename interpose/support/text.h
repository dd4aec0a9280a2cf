/* Messages, built and printed with no stdio and no malloc: either may be the one who is locking. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Enough for any message of ours. */
#define MESSAGE_SIZE 1024

struct text {
    char *buffer;
    size_t size;
    size_t length; /* of all that was added, whether or not it fitted */
};

struct text text_in(char *buffer, size_t size);
void text_add_bytes(struct text *text, const char *bytes, size_t count);
void text_add_list(struct text *text, const char *const *strings);

#define text_add(text, ...) text_add_list(text, (const char *const[]){__VA_ARGS__, NULL})

void text_add_decimal(struct text *text, uint64_t number);

/* With leading zeros, if it has fewer digits. */
void text_add_hex(struct text *text, uint64_t number, unsigned digits);

/* FNV-1a (Fowler, Noll and Vo). Each goes on from an earlier hash, or from the seed. */
#define HASH_SEED UINT64_C(0xCBF29CE484222325)
uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t count);
uint64_t hash_text(uint64_t hash, const char *text);

/* Writes "lockswap: " and the strings to stderr as one line. */
void report_list(const char *const *strings);

#define report(...) report_list((const char *const[]){__VA_ARGS__, NULL})

/* The same, for a process that must not start. Its status is 125, as from env(1) and timeout(1). */
_Noreturn void refuse_list(const char *const *strings);

#define refuse(...) refuse_list((const char *const[]){__VA_ARGS__, NULL})

/* For a call that has no way to fail, and must not return without the lock. */
_Noreturn void stop_for_lack_of_memory(const char *kind, const char *backend);
