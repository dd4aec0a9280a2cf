/* The names that rules and profiles give to symbols. */
#include <sys/mman.h>
#include <unistd.h>

#include "interpose/origin/plain_name.h"
#include "tests/support/suite.h"

SUITE(plain_name);

static const char *const cases[][2] = {
    {"worker", "worker"},
    {"worker.constprop.0.cold", "worker"},
    {"_ZL5tablev", "table"},
    {"_ZN7rocksdb4port5MutexC2Eb", "rocksdb::port::Mutex::Mutex"},
    {"_ZN5CacheD1Ev", "Cache::~Cache"},
    {"_ZNK12_GLOBAL__N_15Index4findB5cxx11Ev", "Index::find"},
    {"_ZZN5Cache3getEiE4lock", "Cache::get::lock"},
    {"_ZZ4mainENKUlvE0_clEv", "main::lambda::operator()"},
    {"_ZSt4lockISt5mutexS0_JEEvRT_RT0_DpRT1_", "std::lock"},
    {"_ZNSt16_Sp_counted_baseILN9__gnu_cxx12_Lock_policyE2EE10_M_releaseEv",
     "std::_Sp_counted_base::_M_release"},
    {"_ZN3MapILi12E5EntryE6insertEv", "Map::insert"},
    {"_ZN5CacheplERKS_", "_ZN5CacheplERKS_"},
    {"_ZN99short", "_ZN99short"},
};

Test(plain_name, qualifiers_stay_and_the_rest_goes)
{
    for (size_t i = 0; i < LENGTH(cases); i++) {
        char name[128];
        struct text text = text_in(name, sizeof name);

        add_plain_name(&text, cases[i][0]);
        cr_assert(strcmp(name, cases[i][1]) == 0, "%s gave %s", cases[i][0], name);
    }
}

Test(plain_name, a_symbol_that_is_cut_short_is_not_read_past_its_end)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    char *const edge = pages + page;

    check_ok(mprotect(edge, page, PROT_NONE));
    for (size_t i = 0; i < LENGTH(cases); i++) {
        for (size_t length = 1; length <= strlen(cases[i][0]); length++) {
            char name[8];
            struct text text = text_in(name, sizeof name);

            memcpy(edge - length - 1, cases[i][0], length);
            add_plain_name(&text, edge - length - 1);
            check(name[0] != '\0', true);
        }
    }
}
