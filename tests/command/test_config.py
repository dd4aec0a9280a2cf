"""Configuration files, as editors and people save them."""

import codecs
import re

import pytest

from harness import COMMAND, ROOT, run
from lockswap_cli.config import read_config
from lockswap_cli.errors import Failure
from lockswap_cli.library import Library

TEXT = "# Café\nLOCKSWAP_RWLOCK=bravo\nLOCKSWAP_WAIT=yield\n"
SETTINGS = {"LOCKSWAP_RWLOCK": "bravo", "LOCKSWAP_WAIT": "yield"}


def read(path, content=None):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_config(str(path), Library().complaint)


@pytest.mark.parametrize("content", [
    *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le",
                                     "utf-16-be", "utf-32")),
    codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
    TEXT.replace("\n", "\r\n").encode("utf-16"),
    TEXT.replace("\n", "\r\n"),
    TEXT.replace("\n", "\r"),
    TEXT.rstrip(),
    TEXT + TEXT,
    "\ufeffLOCKSWAP_RWLOCK=bravo\n\ufeffLOCKSWAP_WAIT=yield\n",
    "LOCKSWAP_RWLOCK=\"bravo\"\nLOCKSWAP_WAIT='yield'  # why\n",
    "export LOCKSWAP_RWLOCK=bravo\n\n  export\tLOCKSWAP_WAIT = \"yield\"\n",
    "; note\n\tLOCKSWAP_RWLOCK \u00a0= bravo # it's \"fast\"\nLOCKSWAP_WAIT=yield#why\n",
], ids=range(17))
def test_a_file_reads_like_a_clean_one(tmp_path, content):
    assert read(tmp_path / "a.env", content) == SETTINGS


@pytest.mark.parametrize("line, cause", [
    ("bravo", "expected KEY=value"),
    ("LOCKSWAP_MUTEX: mcs", "expected KEY=value"),
    ("=mcs", "expected KEY=value"),
    ("LOCKSWAP_MUTEX='mcs", "quote is not closed"),
    ("LOCKSWAP_MUTEX='mcs' extra", "quote is not closed"),
    ("LOCKSWAP_MUTEX=msc", "Did you mean 'mcs'"),
    ("LOCKSWAP_MUTEX=mcs\0junk", "NUL byte"),
    ("lockswap_mutex=mcs", "Did you mean 'LOCKSWAP_MUTEX'"),
    ("PATH=/tmp", "unknown variable 'PATH'"),
    ("LOCKSWAP_RWLOCK=mcs", "another value on line 2"),
])
def test_a_fault_names_the_file_the_line_and_the_cause(tmp_path, line, cause):
    path = tmp_path / "a.env"
    with pytest.raises(Failure, match=f"^{re.escape(str(path))}:4: .*{cause}"):
        read(path, (TEXT + line).replace("\n", "\r\n"))


@pytest.mark.parametrize("path, cause", [
    ("/no/such.env", "No such file"), ("/", "Is a directory"), ("/dev/zero", "too large")])
def test_a_file_that_cannot_be_read_is_named(path, cause):
    errors = run([COMMAND, "run", "--config", path, "--", "true"], status=125).stderr
    assert path in errors and cause in errors


def test_a_file_is_never_run_by_a_shell(tmp_path):
    (tmp_path / "a.env").write_text("LOCKSWAP_RWLOCK=$(touch ran)`touch ran`; touch ran\n")
    result = run([COMMAND, "run", "--config", "a.env", "--", "true"], status=125, cwd=tmp_path)
    assert "a.env:1:" in result.stderr and not (tmp_path / "ran").exists()


@pytest.mark.parametrize("preset", sorted((ROOT / "config").glob("*.env")), ids=lambda p: p.name)
def test_a_preset_is_valid_and_plain_enough_for_systemd_and_docker(preset):
    lines = [line for line in preset.read_text().splitlines() if line and line[0] != "#"]
    assert read(preset) == dict(line.split("=") for line in lines) != {}
