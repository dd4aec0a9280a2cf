"""Mistakes that glibc forgives, each in a new process."""

import platform

import pytest

from harness import BUILD, CLEAN, DEFAULTS, EVERY, ROOT, SAMPLES, Choice, compile_c, run

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")

SETTINGS = {"glibc": CLEAN, "defaults": DEFAULTS.preloaded(),
            "all left to glibc": Choice("glibc", "glibc").preloaded(),
            "profile": DEFAULTS.preloaded(LOCKSWAP_PROFILE="profile"),
            "rules": DEFAULTS.preloaded(LOCKSWAP_RULES="rwlock:symbol:rwlock=glibc")}
STEPS = pytest.mark.skipif(platform.machine() != "x86_64", reason="it uses the trap flag")


@pytest.fixture(scope="module")
def careless(tmp_path_factory):
    """Only code that is not position-independent gets its own copy of a variable of glibc's."""
    support = (BUILD / "test-objects" / "tests" / "support").glob("*.o")
    program = compile_c(tmp_path_factory.mktemp("careless") / "careless",
                        SAMPLES / "careless.c", "-O2", "-fno-pie", "-no-pie", "-Wl,-z,now",
                        ROOT / "tests" / "suites" / "preemption" / "stepper.c", *support)
    assert any("COPY" in line and "single_threaded" in line
               for line in run(["readelf", "--wide", "--relocs", program]).stdout.splitlines())
    return program


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("mistake", ["key", "destroy", pytest.param("cancel", marks=STEPS)])
def test_the_mistake_does_no_harm(careless, mistake, setting):
    run([careless, mistake], SETTINGS[setting])


@pytest.mark.parametrize("choice", EVERY, ids=str)
def test_the_first_keys_are_the_programs_on_each_backend(careless, choice):
    run([careless, "key"], choice.preloaded())
