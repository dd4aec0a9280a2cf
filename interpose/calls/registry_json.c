/* The registry as JSON, one backend a line. */
#include "algorithms/registry.h"
#include "include/lockswap.h"
#include "interpose/settings/names.h"
#include "interpose/support/export.h"
#include "interpose/support/text.h"

/* A lock from outside the tree may leave a trait out, or put anything in it. */
static void add_string(struct text *json, const char *key, const char *value)
{
    text_add(json, ", \"", key, "\": \"");
    for (; value != NULL && *value != '\0'; value++) {
        if (*value == '"' || *value == '\\')
            text_add(json, "\\");
        text_add_bytes(json, (unsigned char)*value < ' ' ? " " : value, 1);
    }
    text_add(json, "\"");
}

static void add_flag(struct text *json, const char *key, bool value)
{
    text_add(json, ", \"", key, "\": ", value ? "true" : "false");
}

static void begin_backend(struct text *json, const struct traits *traits, size_t number)
{
    text_add(json, number > 0 ? "," : "", "\n{\"name\": \"", traits->name, "\"");
    add_flag(json, "default", number == 0);
    add_string(json, "summary", traits->summary);
    add_string(json, "choose_when", traits->choose_when);
    add_string(json, "source", traits->source);
    add_string(json, "preference", traits->preference);
    add_string(json, "fairness", traits->fairness);
    add_string(json, "memory", traits->memory);
    add_flag(json, "abandons_waits", traits->abandons_waits);
    add_flag(json, "first_come_first_served", traits->first_come_first_served);
    add_flag(json, "uses_topology", traits->uses_topology);
}

static void add_switched_kind(struct text *json, enum switched_kind kind,
                              const struct traits traits[2])
{
    text_add(json, "],\n\"", switched_kind_name(kind), "\": [");
    for (size_t i = 0; i < 2; i++) {
        begin_backend(json, &traits[i], i);
        text_add(json, "}");
    }
}

EXPORT size_t lockswap_registry(char *json, size_t size)
{
    struct text text = text_in(json, size);

    text_add(&text, "{\"version\": \"", LOCKSWAP_VERSION, "\",\n\"rwlock\": [");
    for (size_t i = 0; rwlock_backends[i] != NULL; i++) {
        const struct rwlock_backend *backend = rwlock_backends[i];

        begin_backend(&text, &backend->traits, i);
        add_flag(&text, "new_reader_passes_writer", backend->new_reader_passes_writer);
        add_flag(&text, "honours_writer_kind", backend->honours_writer_kind);
        add_flag(&text, "foreign_read_unlock", backend->foreign_read_unlock);
        add_flag(&text, "tries_never_fail_spuriously", backend->tries_never_fail_spuriously);
        add_flag(&text, "downgrades", backend->downgrade != NULL);
        text_add(&text, "}");
    }
    text_add(&text, "],\n\"mutex\": [");
    for (size_t i = 0; mutex_backends[i] != NULL; i++) {
        begin_backend(&text, &mutex_backends[i]->traits, i);
        text_add(&text, "}");
    }
    add_switched_kind(&text, SWITCHED_SEMAPHORE, semaphore_traits);
    add_switched_kind(&text, SWITCHED_BARRIER, barrier_traits);
    add_switched_kind(&text, SWITCHED_SPINLOCK, spinlock_traits);
    text_add(&text, "]}\n");
    return text.length;
}
