"""LOCKSWAP_RULES. A profile shows which backend each lock got."""

import pytest

from harness import BUILD, DEFAULTS, SAMPLES, Choice, lockswap, run, run_suite
from profiles import KNOWN_LOCKS, preloaded, profile, read, site

# The suites first check that two locks have the settings' backends, and some tests ask its traits.
EXPECTED = ("rwlock:function:require_expected*={0.rwlock},"
            "mutex:function:require_expected*={0.mutex},rwlock:function:*traits_say*={0.rwlock}")
# Letters stand in for a choice of functions, so that every suite meets several backends at once.
MIXED = ("mutex:function:*w*=glibc,mutex:symbol:*u*=clh,mutex:function:*y*=adaptive,"
         "mutex:function:*b*=ticket,rwlock:function:*y*=glibc,rwlock:symbol:*=adaptive,"
         "rwlock:function:*b*=tl-biased,rwlock:function:*g*=adaptive")


def backends(saved, *names):
    return [site(saved, name)["backend"] for name in names]


def test_a_rule_picks_by_symbol_function_or_library_and_the_first_wins(tmp_path):
    shown, saved = profile(
        tmp_path, "--details", "--mutex", "tas", "--rules",
        "mutex:symbol:h?t_*=mcs, Mutex : function : make_buckets = glibc ,mutex:symbol:*=ticket,"
        "rwlock:library:libc.so*=df,rwlock:symbol:read_mostly=TL_biased,"
        "rwlock:library:*/probes/known_l*s=bravo,", "--", KNOWN_LOCKS, "mix")
    assert backends(saved, "hot_mutex", "make_buckets", "cold_mutex", "use_a_queue", "read_mostly",
                    "read_only", "robust_mutex", "shared_rwlock") == [
        "mcs", "glibc", "ticket", "tas", "tl-biased", "bravo", "glibc", "glibc"]
    assert "make_buckets (mutex): a rule says so" in shown


@pytest.mark.parametrize("backend, is_glibcs", [("glibc", 1), ("adaptive", 0), ("mcs", 0)])
def test_a_rule_takes_effect_with_no_profile(backend, is_glibcs, tmp_path):
    """Only glibc counts a mutex's holder as a user, or names a rwlock's writer by its id."""
    run(["cc", "-x", "c", "-", "-o", tmp_path / "program"], input="""
        #include <pthread.h>
        #include <unistd.h>
        pthread_mutex_t ruled, other;
        pthread_rwlock_t ruled_too;
        int main(void) {
            for (int i = 0; i < 2; i++) {
                if (i) pthread_mutex_unlock(&ruled), pthread_rwlock_unlock(&ruled_too);
                pthread_mutex_lock(&ruled), pthread_rwlock_wrlock(&ruled_too);
            }
            pthread_mutex_lock(&other);
            return ruled.__data.__nusers + 2 * other.__data.__nusers +
                   4 * (ruled_too.__data.__cur_writer == getpid());
        }""")
    rest = "adaptive" if is_glibcs else "glibc"
    rules = f"mutex:symbol:ruled={backend},rwlock:library:program={backend}"
    run([tmp_path / "program"], preloaded(RULES=rules, MUTEX=rest, RWLOCK=rest),
        status=5 if is_glibcs else 2)


@pytest.mark.extended
@pytest.mark.parametrize("stripped", [False, True])
def test_each_rule_that_a_profile_prints_picks_that_lock_in_another_run(stripped, tmp_path):
    run(["objcopy", *(["--strip-all"] if stripped else []), KNOWN_LOCKS, tmp_path / "program"])
    first = profile(tmp_path, "--", tmp_path / "program", "mix")[1]["sites"]
    wanted = {row["name"]: row["selector"] for row in first if row["acquisitions"] in (7, 400000)}
    _, second = profile(tmp_path, "--rules", ",".join(f"{rule}=mcs" for rule in wanted.values()),
                        "--", tmp_path / "program", "mix")
    assert len(wanted) == 2
    assert {row["name"] for row in second["sites"] if row["backend"] == "mcs"} == set(wanted)


def test_rules_reach_libraries_that_are_loaded_later_at_one_address(tmp_path):
    for name in ("one", "two"):
        run(["cc", "-O2", "-shared", "-fPIC", "-x", "c", "-", "-o", tmp_path / f"lib{name}.so"],
            input=f"""
            #include <pthread.h>
            static pthread_mutex_t in_{name};
            const char build_differs[] = "{name}";
            __attribute__((constructor)) void start(void) {{ pthread_mutex_lock(&in_{name}); }}""")
    run(["cc", "-x", "c", "-", "-o", tmp_path / "host"], input="""
        #include <dlfcn.h>
        #include <stdlib.h>
        int main(int count, char **words) {
            while (--count) **++words == 'c' ? system(*words) : dlclose(dlopen(*words, RTLD_NOW));
        }""")
    _, saved = profile(tmp_path, "--rules", "mutex:library:libone*=clh,mutex:library:libtwo*=tas",
                       "--", tmp_path / "host", tmp_path / "libone.so", tmp_path / "libtwo.so")
    assert backends(saved, "in_one", "in_two") == ["clh", "tas"]

    _, saved = profile(tmp_path, "--rules", "mutex:symbol:in_two=tas", "--", "./host",
                       "./libone.so", "cp libtwo.so libone.so", "./libone.so", cwd=tmp_path)
    assert backends(saved, "in_one", "in_two") == ["glibc", "tas"]


def test_a_backend_that_only_a_rule_names_learns_the_machines_shape():
    rules = "mutex:function:require_expected*=adaptive,mutex:library:*=cohort"
    run_suite([BUILD / "tests" / "orders", "--filter=cohort/*"],
              DEFAULTS.preloaded(LOCKSWAP_RULES=rules))


def test_threads_that_race_for_a_first_use_agree_on_one_backend(tmp_path):
    rules = ("mutex:function:from_the_left=glibc,mutex:function:from_the_right=mcs,"
             "rwlock:function:from_the_left=adaptive,rwlock:function:from_the_right=glibc")
    assert "warning" not in run([KNOWN_LOCKS, "race"], preloaded(RULES=rules, VERBOSE=1)).stderr
    run([KNOWN_LOCKS, "race"], preloaded(RULES=rules, PROFILE=tmp_path / "profile"))
    rows = read(tmp_path / "profile")["sites"]
    assert sum(row["locks"] for row in rows) == 40000
    assert all(row["acquisitions"] == 2 * row["locks"] for row in rows)


def test_names_are_found_while_another_thread_holds_the_loaders_lock():
    rules = "mutex:function:use_a_queue=mcs,mutex:symbol:cold*=clh"
    assert "warning" not in run([KNOWN_LOCKS, "loader"], preloaded(RULES=rules, VERBOSE=1)).stderr


@pytest.mark.extended
@pytest.mark.parametrize("order", ["libjemalloc.so.2 {}", "{} libjemalloc.so.2"])
def test_names_are_found_inside_malloc(order, tmp_path):
    environment = preloaded(RULES="mutex:library:libjemalloc*=ticket", PROFILE=tmp_path / "profile")
    environment |= {"LD_PRELOAD": order.format(environment["LD_PRELOAD"]), "PYTHONMALLOC": "malloc"}
    assert "timed out" in run(["/usr/bin/python3", SAMPLES / "waits.py"], environment).stdout
    assert {row["backend"] for row in read(tmp_path / "profile")["sites"]
            if row["library"].startswith("libjemalloc")} == {"ticket"}


def test_a_rule_that_matched_nothing_is_reported_in_verbose_mode_alone():
    rules = "mutex:symbol:cold_mutex=mcs,rwlock:symbol:cold_mutex=bravo"
    assert run([KNOWN_LOCKS, "loader"], preloaded(RULES=rules)).stderr == ""
    errors = run([KNOWN_LOCKS, "loader"], preloaded(RULES=rules, VERBOSE=1)).stderr
    assert errors.split("\n")[1:] == [
        "lockswap: warning: LOCKSWAP_RULES: the rule 'rwlock:symbol:cold_mutex=bravo' matched no "
        "lock in this process", ""]


@pytest.mark.parametrize("rules, message", [
    ("libcrypto*=bravo", "is not KIND:FIELD:PATTERN=BACKEND"),
    ("rwlock:library:libcrypto*", "is not KIND"),
    ("rwlock:library:=bravo", "is not KIND"),
    ("rwlok:library:a=bravo", "unknown kind 'rwlok'. Did you mean 'rwlock'?"),
    ("rwlock:lib:a=bravo", "unknown field 'lib'"),
    ("mutex:symbol:a=mcs,mutex:symbol:b=bravo", "b=bravo' has the unknown mutex backend 'bravo'"),
    ("mutex:symbol:a=mcs;mutex:symbol:b=mcs", "Put a comma between"),
    ("mutex:symbol:a=", "unknown mutex backend ''"),
    ("mutex:symbol:a=mcs," * 65, "one too many"),
    ("mutex:symbol:" + "a" * 9000 + "=mcs", "too long"),
], ids=lambda text: text[:30])
def test_a_malformed_rule_is_refused_before_main(rules, message):
    result = run(["echo", "main ran"], preloaded(RULES=rules), status=125)
    assert result.stdout == "" and message in result.stderr
    assert message in lockswap("run", "--rules", rules, "--", "true", status=125).stderr


@pytest.mark.extended
@pytest.mark.parametrize("choice", [Choice("bravo", "backoff"), Choice("bravo", "glibc")], ids=str)
@pytest.mark.parametrize("suite", ["contract", "stress", "sequences", "cxx"])
def test_a_mixed_rule_set_passes_the_suites(suite, choice):
    run_suite([BUILD / "tests" / suite],
              choice.preloaded(LOCKSWAP_RULES=f"{EXPECTED.format(choice)},{MIXED}"), jobs=2)


@pytest.mark.extended
@pytest.mark.parametrize("choice", [DEFAULTS, Choice("glibc", "glibc")], ids=str)
@pytest.mark.parametrize("suite", ["contract", "stress", "sequences"])
def test_the_suites_pass_while_they_are_profiled(suite, choice, tmp_path):
    run_suite([BUILD / "tests" / suite],
              choice.preloaded(BUILD / "ubsan" / "liblockswap.so",
                               LOCKSWAP_PROFILE=str(tmp_path / "profile")), jobs=2)
    assert read(tmp_path / "profile")["sites"]
