"""Makes studies of an experiment's cases, and notes what this machine lacks for them."""

import itertools
import shutil
import subprocess
from dataclasses import dataclass

from ..errors import Failure, report
from ..layout import BUILD, IS_INSTALLED, built
from ..library import KINDS, SWITCHED_KINDS, Library
from ..measure import contenders
from ..results import BASELINE, Contender, Server, Study
from .reading import FOR_PEERS, PEERS, SHELL_KEYS, WORKLOADS, Case, Experiment, read_ini


@dataclass
class Overrides:
    """What the user has given in place of the experiment's own choices."""

    backends: dict[str, list[str]]  # comma-separated lists, by kind of lock
    policies: list[str]
    peers: str | None
    threads: list[str] | None
    seconds: float | None
    case: str  # only cases with this in their title are run


def what_is_lacking(case: Case) -> str:
    """Says why this machine cannot run the case. The result is empty if it can."""
    if case.command and "/" not in case.command[0] and not shutil.which(case.command[0]):
        return f"{case.command[0]} is missing"
    if (check := case.keys.get("needs")) and subprocess.run(
            ["/bin/sh", "-c", check], stdin=subprocess.DEVNULL, capture_output=True).returncode:
        return f"what it needs is missing, since this fails: {check}"
    return ""


class Planner:
    def __init__(self, library: Library, overrides: Overrides) -> None:
        self.library, self.overrides = library, overrides
        self.known_peers = read_ini(str(PEERS))
        self.notes: list[str] = []

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def backends(self, case: Case, kind: str) -> list[str]:
        if given := self.overrides.backends[kind]:
            return contenders.choose(self.library, kind, given)
        return contenders.choose(self.library, kind, [case.keys.get(kind, "adaptive")], case.place)

    def peers(self, case: Case, kind: str) -> list[Contender]:
        given, every = self.overrides.peers, self.known_peers.sections()
        names = contenders.names_in([case.keys.get("peers", "none") if given is None else given])
        if unknown := [name for name in names if name not in ("all", "none", *every)]:
            raise Failure(f"{case.place if given is None else '--peers'}: there is no peer "
                          f"'{unknown[0]}'. The peers are: {', '.join(every)}")
        peers = []
        for name in every:
            peer, path = self.known_peers[name], BUILD / "bench" / "peers" / f"{name}.so"
            if kind not in contenders.names_in([peer["locks"]]) or not {name, "all"} & {*names}:
                continue
            if path.exists():
                peers.append(Contender(name, str(path), excludes=peer.getboolean("excludes", True)))
            else:
                where = " in the source, before 'make install'" if IS_INSTALLED else ""
                self.note(f"Peers that are not built are left out. Run 'make peers'{where}.")
        return peers

    def contenders_of(self, case: Case) -> list[Contender]:
        switched = [kind for kind in SWITCHED_KINDS
                    if self.overrides.backends[kind] or kind in case.keys]
        kinds = [*KINDS, *switched] if case.command else WORKLOADS[case.keys["workload"]]
        choices = [dict(zip(kinds, names))
                   for names in itertools.product(*(self.backends(case, kind) for kind in kinds))]
        policies = contenders.choose(self.library, "wait", self.overrides.policies)
        return [Contender(BASELINE), *contenders.of_lockswap(self.library, choices, policies),
                *(self.peers(case, kinds[0]) if case.keys.get("workload") in FOR_PEERS else [])]

    def studies_of(self, case: Case) -> list[Study]:
        """Makes a study for each combination of the case's numbers that are not on the axis."""
        if lack := what_is_lacking(case):
            package = f" It is in {case.keys['package']}." if "package" in case.keys else ""
            self.note(f"{case.title} is left out: {lack}.{package}")
            return []
        parameters = dict(case.parameters)
        if self.overrides.threads and (not case.command or "threads" in parameters):
            parameters["threads"] = self.overrides.threads
        if self.overrides.seconds and not case.command:
            parameters["seconds"] = [str(self.overrides.seconds)]
        axis = case.keys.get("axis", "threads" if len(parameters.get("threads", [])) > 1 else "")
        points = parameters.pop(axis, [""])
        command = case.command or [
            str(built("bench/lock_bench")), case.keys["workload"],
            *(f"{key}={{{key}}}" for key in [axis, *parameters] if key)]

        studies = []
        for values in itertools.product(*parameters.values()):
            title, words = case.title, [*(case.keys.get(key, "") for key in SHELL_KEYS), *command]
            for key, value in zip(parameters, values):
                words = [word.replace(f"{{{key}}}", value) for word in words]
                if len(parameters[key]) > 1:
                    title += f", {key}={value}"
            prepare, load, ready, *program = words
            studies.append(Study(title, program, self.contenders_of(case), axis, points, prepare,
                                 case.keys.get("metric", ""), case.keys.get("expect", ""),
                                 case.keys.get("same_output") == "yes", not case.command,
                                 case.keys.get("lower_is_better") == "yes",
                                 Server(load, ready) if load else None))
        return studies


def plan(experiment: Experiment, library: Library,
         overrides: Overrides) -> tuple[list[Study], list[str]]:
    planner = Planner(library, overrides)
    studies = [study for case in experiment.cases if overrides.case.lower() in case.title.lower()
               for study in planner.studies_of(case)]
    if not studies:
        for note in planner.notes:
            report(f"warning: {note}")
    return studies, planner.notes
