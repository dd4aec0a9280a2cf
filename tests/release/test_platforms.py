"""The contract on aarch64, under emulation, and on newer glibcs with the library as built."""

import platform
import re
import resource
from functools import partial

import pytest

from elf_checks import check_library_file, check_nothing_missed
from harness import BUILD, CLEAN, DEFAULTS, EVERY, LIBRARY, Choice, await_true, run, run_suite
from profiles import read, site
from scenes import EVERY_KIND, awaited, is_at_rest, scene, waits_of

ARM = BUILD / "aarch64"
ARM_ROOT = "/usr/aarch64-linux-gnu"
# Each Debian release that the makefile fetches, and the least minor version of its glibc. 2.41
# brought a new condvar, and 2.43 dropped lock elision.
NEWER = {"debian-13": 41, "debian-unstable": 43}

# These two only execute a probe, which would escape the loader or the emulator. We start it here.
PROBES = {
    "first_thread":
        "everywhere::a_thread_may_be_created_while_locks_from_the_single_threaded_phase_are_held",
    "early_and_late":
        "everywhere::locks_work_inside_malloc_before_main_in_early_fork_handlers_and_at_exit",
}
# Plain glibc fails these too. qemu-user has no robust futex list, and version 7.2 aborts when the
# child of a threaded process starts a thread.
BEYOND_QEMU = [
    "condvar::it_passes_on_eperm_eownerdead_and_enotrecoverable_from_a_robust_mutex",
    "glibc_objects::a_robust_mutex_reports_its_owners_death_and_can_be_made_consistent",
    "fork::the_child_can_unlock_and_reuse_a_mutex_that_had_waiters_in_the_parent",
    "fork::the_child_can_initialise_objects_that_other_threads_held_or_waited_on",
]
# With larger pages qemu leaves a forked child its parent's thread id, which breaks glibc's own
# priority-inheriting and recursive mutexes.
NEED_THE_RIGHT_ID = ["glibc_objects::a_priority_inheriting_mutex_names_its_owner_to_the_kernel",
                     "mutex::destroy_gives_ebusy_while_a_condvar_waiter_uses_it",
                     "owner::a_forked_child_is_not_the_holder_of_what_its_parent_held"]


@pytest.fixture(autouse=True)
def no_core_files():
    resource.setrlimit(resource.RLIMIT_CORE, (0, resource.getrlimit(resource.RLIMIT_CORE)[1]))


def on_arm(preloaded=True, processor="max,pauth-impdef=on"):
    """The real cipher for signing pointers is far too slow to emulate."""
    return ["qemu-aarch64", "-cpu", processor, "-L", ARM_ROOT,
            *(["-E", f"LD_PRELOAD={ARM}/liblockswap.so"] if preloaded else [])]


def libraries_of(release):
    return BUILD / release / "usr" / "lib" / f"{platform.machine()}-linux-gnu"


def on_glibc_of(release, preloaded=True):
    folder = libraries_of(release)
    loader, = folder.glob("ld-linux*")
    return [loader, "--library-path", folder, *(["--preload", LIBRARY] if preloaded else [])]


def run_contract(launcher, build, choice, left_out=()):
    environment = choice.settings() if choice else CLEAN
    run_suite([*launcher, build / "tests" / "standalone-contract", *PROBES.values(), *left_out],
              environment)
    for probe in PROBES:
        run([*launcher, build / "tests" / "probes" / probe], environment)
    assert run([*launcher, build / "tests" / "probes" / "plug_in_host", "now",
                build / "tests" / "plugins" / "lock_calls.so"], environment).stderr == ""


@pytest.mark.parametrize("choice", [None, *EVERY], ids=str)
def test_the_contract_on_aarch64(choice):
    run_contract(on_arm(choice is not None), ARM, choice, BEYOND_QEMU)


@pytest.mark.parametrize("processor", ["max,pauth-impdef=on", "cortex-a57"])
@pytest.mark.parametrize("probe", ["bare_calls", "exercise"])
def test_aarch64_with_and_without_branch_protection_and_the_newer_atomics(probe, processor):
    run([*on_arm(processor=processor), ARM / "tests" / "probes" / probe], DEFAULTS.settings())


@pytest.mark.parametrize("kib", [16, 64])
def test_the_contract_on_aarch64_with_larger_pages(kib):
    run_contract([*on_arm(), "-p", kib * 1024], ARM, Choice("percpu", "mcs"),
                 BEYOND_QEMU + NEED_THE_RIGHT_ID)


@pytest.mark.parametrize("choice", [None, *EVERY], ids=str)
@pytest.mark.parametrize("release", NEWER)
def test_the_contract_on_a_newer_glibc(release, choice):
    run_contract(on_glibc_of(release, choice is not None), BUILD, choice)


@pytest.mark.parametrize("release", NEWER)
def test_a_newer_glibc_is_as_new_as_it_should_be(release):
    banner = run([*on_glibc_of(release, False), libraries_of(release) / "libc.so.6"]).stdout
    assert int(re.search(r"version 2\.(\d+)", banner)[1]) >= NEWER[release]


@pytest.mark.parametrize("release", NEWER)
def test_no_lock_call_of_a_newer_glibc_is_missed(release):
    check_nothing_missed(LIBRARY, libraries_of(release) / "libc.so.6")


@pytest.mark.parametrize("launcher, build", [
    pytest.param(on_arm, ARM, id="aarch64"),
    *(pytest.param(partial(on_glibc_of, release), BUILD, id=release) for release in NEWER)])
def test_rules_and_profiles_find_their_names(launcher, build, tmp_path):
    run([*launcher(), build / "tests" / "probes" / "known_locks", "mix"],
        DEFAULTS.settings(LOCKSWAP_PROFILE=str(tmp_path / "profile"), LOCKSWAP_RULES=(
            "mutex:function:make_buckets=glibc,rwlock:symbol:read_only=glibc")))
    saved = read(tmp_path / "profile")
    assert [(row["backend"], row["acquisitions"]) for row in (
        site(saved, "new_mutex < make_buckets"), site(saved, "read_only"),
        site(saved, "hot_mutex"))] == [("glibc", 400), ("glibc", 400000), ("adaptive", 2001)]


def test_the_aarch64_library_is_as_hardened_and_no_lock_call_is_missed():
    check_library_file(ARM / "liblockswap.so")
    check_nothing_missed(ARM / "liblockswap.so", f"{ARM_ROOT}/lib/libc.so.6")


@pytest.mark.parametrize("preloaded", [False, True])
@pytest.mark.parametrize("release", NEWER)
def test_waits_are_told_apart_on_a_newer_glibc(release, preloaded):
    with scene("kinds", launcher=on_glibc_of(release, preloaded)) as process:
        await_true(lambda: is_at_rest(process.pid))
        found = waits_of(process.pid)
    assert awaited(found) == {name: (*rest, holder and found["program"])
                              for name, (*rest, holder) in EVERY_KIND.items()}
