/* Our view of pthread_rwlock_t. */
#pragma once

#include "algorithms/rwlock/adaptive.h"

struct rwlock {
    union {
        struct adaptive_rwlock adaptive;
        _Alignas(8) unsigned char state[RWLOCK_STATE_SIZE];
    };
    atomic_uint stamp;            /* see stamp.h; the adaptive backend needs none */
    int shared;                   /* glibc's */
    _Atomic uint64_t writer;      /* the write holder's thread_id(), or zero */
    _Atomic uint64_t incarnation; /* see rwlock_table.c; the adaptive backend needs none */
    unsigned kind;                /* glibc's, and a static initialiser sets it */
};

/* The backends other than `adaptive` and `glibc`. A deadline of &no_wait makes a try. */
enum outcome table_read_lock(struct rwlock *lock, const struct deadline *deadline);
enum outcome table_write_lock(struct rwlock *lock, const struct deadline *deadline);
int table_read_unlock(struct rwlock *lock);
void table_write_unlock(struct rwlock *lock);
enum outcome table_downgrade(struct rwlock *lock);
void table_destroy(struct rwlock *lock);

/* For pthread_atfork(): carries this thread's read holds into the child. */
void table_resume_child(void);
