"""Both ways of installing, from a clone that is then removed."""

import os
import re
import shutil

import pytest

from broken_locks import BROKEN, require_caught
from elf_checks import check_library_file
from harness import CLEAN, ROOT, run
from scenes import scene

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")

VERSION = re.search(r'LOCKSWAP_VERSION "(.*)"', (ROOT / "include" / "lockswap.h").read_text())[1]
OUTSIDE_MAKE = {name: value for name, value in CLEAN.items() if not name.startswith("MAKE")}
PARALLEL = f"-j{len(os.sched_getaffinity(0))}"


def clone(folder):
    """Of the files as they are now, whether or not they have been committed."""
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid",
           f"--git-dir={folder}/origin", f"--work-tree={ROOT}"]
    isolated = CLEAN | {"GIT_CONFIG_GLOBAL": os.devnull}
    for command in (["init"], ["add", "--all"], ["commit", "-m", "test"]):
        run([*git, *command], isolated, cwd=ROOT)
    run(["git", "clone", f"file://{folder}/origin", folder / "clone"], isolated)
    return folder / "clone"


def make(source, *arguments, **options):
    return run(["make", "-C", source, PARALLEL, *arguments], OUTSIDE_MAKE, **options)


def files_under(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*")
            if path.is_symlink() or path.is_file()}


@pytest.fixture(scope="module")
def from_source(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source")
    source = clone(folder)
    make(source, "install", f"PREFIX={folder}/my prefix")
    shutil.rmtree(source)
    return folder / "my prefix"


@pytest.fixture(scope="module")
def package(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    source = clone(folder)
    make(source, "deb")
    built, = source.glob(f"build/lockswap_{VERSION}_*.deb")
    built = shutil.move(built, folder)
    shutil.move(*source.glob(f"build/lockswap-dbgsym_{VERSION}_*deb"), folder / "debug.deb")
    shutil.rmtree(source)
    return built


@pytest.fixture(scope="module")
def from_package(package, tmp_path_factory):
    """Unpacked, since a test must not change the machine's own packages."""
    folder = tmp_path_factory.mktemp("unpacked")
    run(["dpkg-deb", "--extract", package, folder])
    return folder / "usr"


@pytest.fixture(params=["from_source", "from_package"])
def prefix(request):
    return request.getfixturevalue(request.param)


def test_every_subcommand_works(prefix):
    def lockswap(*arguments):
        return run([prefix / "bin" / "lockswap", *arguments]).stdout

    program = [prefix / "libexec/lockswap/bench/lock_bench", "mutex", "threads=2", "seconds=0.01"]
    assert lockswap("--version") == f"lockswap {VERSION}\n"
    assert "adaptive (default)" in lockswap("list")
    assert f"{prefix}/lib/" in lockswap(
        "run", "--config", prefix / "share/lockswap/config/rwlocks-only.env", "--", "cat",
        "/proc/self/maps")
    assert "=adaptive" in lockswap("profile", "--", *program)
    assert "LOCKSWAP_MUTEX=" in lockswap("tune", "--", *program)
    lockswap("compare", "--runs", "2", "--mutex", "mcs", "--json", "saved.json", "--", *program)
    assert "mutex=mcs" in lockswap("report", "saved.json")
    for experiment, case in (("lock-loop", "read, 1 thread"), ("programs", "OpenSSL")):
        assert "adaptive" in lockswap("bench", experiment, "--case", case, "--runs", "1", "--csv",
                                      "saved.csv")


def test_a_backtrace_names_the_lock_call_and_the_debug_package_adds_lines(package, from_package):
    def backtraces(*options):
        return run(["gdb", "-batch", "-nx", "-iex", "set debuginfod enabled off", *options, "-p",
                    process.pid, "-ex", "thread apply all bt"]).stdout

    run(["dpkg-deb", "--extract", os.path.join(os.path.dirname(package), "debug.deb"), "debug"])
    library, = from_package.glob("lib/**/liblockswap.so")
    with scene("kinds", CLEAN | {"LD_PRELOAD": str(library)}) as process:
        plain = backtraces()
        full = backtraces("-iex", f"set debug-file-directory {os.getcwd()}/debug/usr/lib/debug")
        assert "mutex accounts" in run([from_package / "bin/lockswap", "waits", process.pid]).stdout
    for call in ("pthread_mutex_lock", "pthread_rwlock_lock", "pthread_cond_wait",
                 "pthread_barrier_wait"):
        assert re.search(rf"in {call}[\w.]* \(\) from .*liblockswap", plain)
    assert "algorithms/default/mutex.c:" in full and "mutex.c:" not in plain.replace("_mutex.c", "")


@pytest.fixture(scope="module")
def packaged_command(from_package, tmp_path_factory):
    environment = OUTSIDE_MAKE | {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}
    return lambda *arguments, **options: run([from_package / "bin" / "lockswap", *arguments],
                                             environment, time_limit=600, **options)


@pytest.mark.parametrize("example", ["fissile.c", "small_rwlock.c"])
def test_the_packaged_examples_pass_their_check(from_package, packaged_command, example):
    output = packaged_command("check", from_package / "share/doc/lockswap/docs/examples" / example)
    assert output.stdout.count(" passed ") == 5 and output.stdout.endswith("No fault was found.\n")


@pytest.mark.parametrize("fault", BROKEN)
def test_the_package_finds_the_fault_in_a_broken_lock(packaged_command, fault):
    require_caught(fault, packaged_command)


def test_the_package_simulates_a_lock_from_a_file(from_package, packaged_command):
    shutil.copy(from_package / "share/doc/lockswap/docs/examples/fissile.c", "mine.c")
    output = packaged_command("simulate", "--mutex", "./mine.c,mcs", "--cores", "1,8", "--steps",
                              "1e5", "--out", "plots").stdout
    assert re.search(r"^\./mine\.c +\d", output, re.M) and os.path.exists("plots/simulated.png")


def test_the_library_is_hardened(prefix):
    library, = prefix.glob("lib/**/liblockswap.so")
    check_library_file(library)


def test_it_runs_programs_with_no_optional_package_and_names_each_that_is_missing(prefix):
    """-S hides every Python package, and the empty PATH hides perf."""
    bare = ["/usr/bin/python3", "-I", "-S", prefix / "bin" / "lockswap"]
    assert run([*bare, "run", "--", "/bin/echo", "ran"], {"PATH": ""}).stdout == "ran\n"
    assert "apt-get install python3-rich" in run([*bare, "profile", "--", "true"],
                                                 status=125).stderr
    assert "linux-perf" in run([prefix / "bin" / "lockswap", "compare", "--runs", "1", "--",
                                "/bin/true"], {"PATH": "/nonexistent"}).stdout


def test_a_program_builds_with_pkg_config(from_source):
    environment = CLEAN | {"PKG_CONFIG_PATH": f"{from_source}/lib/pkgconfig",
                           "LD_LIBRARY_PATH": f"{from_source}/lib"}
    assert run(["pkg-config", "--modversion", "lockswap"], environment).stdout == f"{VERSION}\n"
    run(["sh", "-c", 'eval "cc -x c - $(pkg-config --cflags --libs lockswap)"'], environment,
        input='#include <lockswap.h>\nint main() { return *lockswap_setting("LOCKSWAP_WAIT"); }')
    run(["./a.out"], environment, status=ord("p"))


def test_the_manual_page_shows_with_no_warning(prefix):
    result = run(["man", "--warnings", "-M", prefix / "share" / "man", "lockswap"])
    assert f"lockswap {VERSION}" in result.stdout and result.stderr == ""


@pytest.mark.parametrize("typed, offered", [
    ("pro", ["profile"]), ("tune --b", ["--budget"]), ("run --rwlock br", ["bravo"]),
    ("compare --mutex mcs,cl", ["mcs,clh"]), ("run --mutex br", []), ("bench lock", ["lock-loop"]),
    ("run -- ls --r", []),
])
def test_bash_completion(from_source, typed, offered):
    assert run(["bash", "-c", """
        source "$0/share/bash-completion/completions/lockswap"
        COMP_WORDS=(lockswap "$@") COMP_CWORD=$#
        _lockswap "$0/bin/lockswap" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
        echo "${COMPREPLY[@]}" """, from_source, *typed.split()]).stdout.split() == offered


def test_lintian_finds_no_error_and_the_extras_are_only_recommended(package):
    run(["lintian", "--fail-on", "error", package])

    def field(name):
        return run(["dpkg-deb", "--field", package, name]).stdout.strip()

    assert field("Version") == VERSION and "libc6 (>= 2.34)" in field("Depends")
    for extra in ("linux-perf", "python3-matplotlib"):
        assert extra in field("Recommends") and extra not in field("Depends")


def test_the_usual_variables_are_honoured_and_uninstall_removes_only_ours(tmp_path):
    source, stage = clone(tmp_path), tmp_path / "stage"
    (tmp_path / "my-cc").write_text('#!/bin/sh\nexec cc -Wl,--build-id=0xcccccccc "$@"\n')
    (tmp_path / "my-cc").chmod(0o755)
    places = [f"DESTDIR={stage}", "PREFIX=/opt/ls"]
    make(source, "install", *places, f"CC={tmp_path}/my-cc", "CFLAGS=-O0 -frecord-gcc-switches",
         "LDFLAGS=-Wl,--hash-style=sysv,-z,lazy")
    prefix = stage / "opt" / "ls"
    sections = run(["readelf", "-nS", "-p", ".GCC.command.line", prefix / "lib/liblockswap.so"])
    assert all(mark in sections.stdout for mark in ("Build ID: cccccccc", "-O0", " .hash"))
    check_library_file(prefix / "lib" / "liblockswap.so")
    assert all(name.startswith("opt/ls/") for name in files_under(stage))
    assert "prefix=/opt/ls\n" in (prefix / "lib/pkgconfig/lockswap.pc").read_text()
    assert "1. instances" in run([prefix / "bin/lockswap", "profile", "--",
                                  source / "build/bench/lock_bench", "mutex"]).stdout

    (prefix / "share/lockswap/config/mine.env").touch()
    make(source, "uninstall", *places)
    assert files_under(prefix) == {"share/lockswap/config/mine.env"}


def test_installing_over_an_older_copy_removes_its_obsolete_files_and_not_the_users(tmp_path):
    source, prefix = clone(tmp_path), tmp_path / "my prefix"
    install = [source, "install", f"PREFIX={prefix}", "CFLAGS=-O0"]
    obsolete = [source / name for name in ("docs/old.md", "config/old.env", "algorithms/old.h",
                                           "scripts/lockswap_cli/old.py")]
    for path in obsolete:
        path.touch()
    make(*install)
    older = files_under(prefix)
    for path in obsolete:
        path.unlink()
    pages = prefix / "share/doc/lockswap/docs"
    (pages / "architecture.md").touch()  # of a release that kept no list
    (pages / "my notes.md").touch()

    make(*install)
    assert {os.path.basename(name) for name in older ^ files_under(prefix)} == {
        *(path.name for path in obsolete), "my notes.md"}


def test_the_installed_manual_has_all_that_it_links_to(prefix):
    pages = list((prefix / "share/doc/lockswap").rglob("*.md"))
    targets = [page.parent / file for page in pages if page.name != "README.md"
               for file in re.findall(r"\]\((?!http)([^)#]+)", page.read_text())]
    assert len(targets) > 20 and [path for path in targets if not path.exists()] == []
