"""`lockswap tune`. Its programs print a made-up throughput, so no result depends on a timing."""

import collections
import random
import time

import pytest

from harness import LOCK_BENCH, lockswap
from lockswap_cli.measure.supervisor import OutOfTime
from lockswap_cli.results import Contender, Sample, Study
from lockswap_cli.tuning.race import FINAL_ROUNDS, Race

pytestmark = pytest.mark.usefixtures("in_a_scratch_folder")

HANGS = -1
METRIC = ("--metric", r"score (\d+)")


def scoring(cases):
    """Reads a rwlock when profiled, and otherwise only scores its own settings."""
    return ["--", "sh", "-c", f"""
        [ -z "$LOCKSWAP_PROFILE" ] || {{ {LOCK_BENCH} rwlock threads=2 seconds=0.2; echo score 1
                                        exit; }}
        case "$LOCKSWAP_RWLOCK $LOCKSWAP_RULES" in {cases} esac"""]


def settings_in(text):
    return dict(line.split("=", 1) for line in text.splitlines() if not line.startswith("#"))


def test_it_writes_the_winner_with_its_gain_in_a_file_that_run_reads(tmp_path):
    result = lockswap("tune", "--output", "best.env", *METRIC, "--prepare", "echo >>prepared",
                      *scoring("*=bravo) echo score 300;; adaptive*) echo score 200;; "
                               "*) echo score 100;;"))
    text = (tmp_path / "best.env").read_text()
    assert "# The winner is bravo for each hot rwlock" in text
    assert "3.00 times the speed of glibc (95% interval 3.00 to 3.00)" in text
    assert "1.50 times the speed of the defaults" in text
    assert "round 1: " in result.stderr and "confirming" in result.stderr
    assert len((tmp_path / "prepared").read_text()) > 3 * FINAL_ROUNDS
    assert lockswap("run", "--config", "best.env", "--", "printenv", "LOCKSWAP_RULES").stdout == (
        "rwlock:symbol:instances=bravo\n")


@pytest.mark.extended
@pytest.mark.parametrize("cases, says, backend", [
    ("adaptive*) echo score 200;; *) echo score 100;;", "clearly beats the defaults", "adaptive"),
    ("*) echo score 100;;", "Nothing clearly beats glibc", "glibc"),
    ("*=bravo) echo score 900; exit 3;; adaptive*) echo score 200;; *) echo score 100;;",
     "failed run: bravo for each hot rwlock (exit status 3)", "adaptive"),
    ("*=bravo) sleep 100;; adaptive*) exit 1;; *) echo score 100;;", "(timed out", "glibc"),
])
def test_it_falls_back_and_never_picks_one_that_failed(cases, says, backend):
    text = lockswap("tune", *METRIC, *scoring(cases)).stdout
    assert says in text
    assert settings_in(text) == {"LOCKSWAP_RWLOCK": backend, "LOCKSWAP_MUTEX": backend,
                                 "LOCKSWAP_SEMAPHORE": "", "LOCKSWAP_BARRIER": "",
                                 "LOCKSWAP_SPINLOCK": "", "LOCKSWAP_RULES": ""}


def test_it_races_the_other_kinds_that_the_program_uses():
    result = lockswap("tune", *METRIC, "--", "sh", "-c", f"""
        [ -z "$LOCKSWAP_PROFILE" ] || {LOCK_BENCH} spinlock seconds=0.01
        [ "$LOCKSWAP_SEMAPHORE" != glibc ] || {{ echo score 900; exit; }}
        [ "$LOCKSWAP_SPINLOCK" != glibc ] && echo score 100 || echo score 200""")
    assert "The winner is the defaults, but glibc for every spinlock" in result.stdout
    assert {name: value for name, value in settings_in(result.stdout).items() if value} == {
        "LOCKSWAP_RWLOCK": "adaptive", "LOCKSWAP_MUTEX": "adaptive", "LOCKSWAP_SPINLOCK": "glibc"}


def test_the_budget_ends_a_program_that_would_not_and_an_earlier_file_stays(tmp_path):
    (tmp_path / "best.env").write_text("earlier")
    for more in ([], ["--prepare", "sleep 1000"]):
        errors = lockswap("tune", "--budget", "0.7", "--output", "best.env", *more, "--", "sleep",
                          "1000", status=125).stderr
        assert "too short to confirm anything" in errors
    assert "fails on glibc" in lockswap("tune", "--output", "best.env", "--", "false",
                                        status=1).stderr
    assert "would be lost" in lockswap("tune", "--output", "best.env", "--", "cat", "./best.env",
                                       status=125).stderr
    assert (tmp_path / "best.env").read_text() == "earlier"


class Pretend:
    """Runs take a second of a made-up clock. `speed` is given the name and the round."""

    def __init__(self, speed, monkeypatch):
        self.speed, self.now, self.runs = speed, 0, collections.Counter()
        monkeypatch.setattr(time, "monotonic", lambda: self.now)

    def run(self, contender, number, deadline):
        self.runs[contender.name] += 1
        speed = self.speed(contender.name, number)
        self.now = deadline if speed == HANGS else self.now + 1
        if speed == HANGS:
            raise OutOfTime
        return Sample(contender.name, "", number, "" if speed else "crashed",
                      figures={"wall_seconds": 1 / (speed or 1)})

    def decide(self, budget):
        study = Study("", [], [Contender("glibc"), *(Contender(name, "library")
                                                     for name in ("defaults", "a", "b", "c"))])
        return Race(study, self, self.now + budget, 1).decide()


@pytest.mark.parametrize("budget", [12, 20, 35, 500])
def test_the_race_keeps_to_its_budget_and_drops_a_loser_at_once(budget, monkeypatch):
    pretend = Pretend(lambda name, _: {"glibc": 1, "a": 3, "b": 0.5}.get(name, 2), monkeypatch)
    verdict = pretend.decide(budget)
    assert pretend.now <= budget and pretend.runs["b"] <= 1
    assert verdict.choice.name == ("a" if pretend.runs["a"] else "defaults")


@pytest.mark.parametrize("later", [2, 0, HANGS], ids=["was lucky", "crashes", "hangs"])
def test_a_winner_of_the_early_rounds_is_judged_on_fresh_runs(later, monkeypatch):
    def speed(name, number):
        return {"glibc": 1, "a": 9 if number < (9 if later == 2 else 14) else later}.get(name, 2)

    assert Pretend(speed, monkeypatch).decide(500).choice.name == "defaults"


def test_a_winner_must_beat_the_defaults_even_if_they_are_too_noisy_to_beat_glibc(monkeypatch):
    def speed(name, number):
        return {"a": 1.2, "defaults": 2.5 if number > 8 and number % 2 else 0.9}.get(name, 1)

    assert Pretend(speed, monkeypatch).decide(500).why == "Nothing clearly beats the defaults"


def test_noise_alone_seldom_makes_a_winner(monkeypatch):
    dice = random.Random(1)
    random.seed(1)
    pretend = Pretend(lambda *_: dice.lognormvariate(0, 0.1), monkeypatch)
    assert sum(pretend.decide(100).choice.name != "glibc" for _ in range(200)) <= 20


@pytest.mark.extended
@pytest.mark.parametrize("cases, says, backend", [
    ("*=bravo) echo score 300 p99 9ms;; adaptive*) echo score 200 p99 1ms;;",
     "0.50 times the p99 of glibc", "adaptive"),
    ("*=bravo|adaptive*) echo score 300 p99 9ms;;", "without a worse latency", "glibc")])
def test_it_never_picks_a_setting_whose_latency_is_clearly_worse(cases, says, backend):
    *command, script = scoring(f"{cases} *) echo score 100 p99 2000us;;")
    text = lockswap("tune", *METRIC, "--latency", r"p99 (?P<p99>\d+)", *command,
                    script.replace("echo score 1\n", "echo score 1 p99 1s\n")).stdout
    assert says in text and "Out, for a clearly worse latency: bravo for each hot" in text
    assert "The median p99 was 2 ms on glibc" in text
    assert settings_in(text)["LOCKSWAP_RWLOCK"] == backend


@pytest.mark.extended
def test_the_file_calls_a_latency_a_latency_and_gives_the_figures():
    text = lockswap("tune", "--metric", r"score (?P<p99>\d+)", "--lower-is-better",
                    *scoring("adaptive*) echo score 50ms;; *) echo score 100ms;;")).stdout
    flowing = " ".join(text.replace("#", "").split())
    assert "0.50 times the p99 of glibc" in flowing and "speed" not in text
    assert r"The median p99, from 'score (?P<p99>\d+)', was 100" in flowing
