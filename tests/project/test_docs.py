"""The manual keeps up with the product."""

import csv
import re

import pytest

from harness import CLEAN, LIBRARY, ROOT, lockswap, run
from lockswap_cli.experiments.reading import WORKLOADS
from lockswap_cli.main import SUBCOMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("path", ["docs/reference.md", "packaging/lockswap.1"])
def test_it_has_every_subcommand_option_and_variable(path):
    advice = run(["true"], CLEAN | {"LD_PRELOAD": str(LIBRARY), "LOCKSWAP_X": ""}).stderr
    names = {*SUBCOMMANDS, *advice.partition("Valid names: ")[2].strip().split(", ")}
    for subcommand in SUBCOMMANDS:
        names.update(re.findall(r"^  (--[a-z-]+)", lockswap(subcommand, "--help").stdout, re.M))
    text = re.sub(r"\\f[BIR]", " ", (ROOT / path).read_text()).replace("\\-", "-")
    assert {"LOCKSWAP_RULES", "--budget"} <= names <= set(re.findall(r"[\w-]+", text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_its_links_lead_somewhere_and_the_readme_leads_to_it(page):
    assert page == PAGES[0] or f"(docs/{page.name})" in PAGES[0].read_text()
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-")
                              for text in headings]


def test_it_is_short():
    assert sum(len(page.read_text().split()) for page in PAGES) <= 20_000


def test_the_paths_that_it_names_exist():
    text = "".join(page.read_text() for page in PAGES)
    paths = re.findall(r"[` ]((?:algorithms|bench|config|docs|include|interpose|scripts|tests)/"
                       r"[\w./-]*[\w/])", text)
    assert len(paths) > 20 and [path for path in paths if not (ROOT / path).exists()] == []


def test_it_describes_every_workload_of_the_lock_benchmark():
    table = (ROOT / "docs/tables/workloads.csv").read_text()
    assert {name for row in csv.DictReader(table.splitlines())
            for name in row["workload"].split(", ")} == set(WORKLOADS)
