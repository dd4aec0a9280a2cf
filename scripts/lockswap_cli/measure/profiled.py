"""One run under the profiler. Of a server's run, only the load is covered."""

import contextlib
from collections.abc import Callable, Iterator

from ..errors import Failure
from ..library import PREFIX
from ..processes import users_of
from ..profiling import raw
from ..profiling.model import Profile
from ..profiling.unfinished import Moment, moment_of
from ..results import Contender, Sample
from .trial import Trials


def profile_run(trials: Trials, contender: Contender,
                run: Callable[[], Sample]) -> tuple[Profile | None, Sample]:
    """Calls `run`, which must run the contender. There is no profile if that fails."""
    path = trials.scratch / "profile"
    path.unlink(missing_ok=True)  # or this run would add to an earlier one
    contender.settings[PREFIX + "PROFILE"] = str(path)
    copies: list[bytes] = []
    moment = Moment()

    def copy() -> bytes:
        return path.read_bytes() if path.exists() else b""

    @contextlib.contextmanager
    def copying() -> Iterator[None]:
        nonlocal moment
        copies.append(copy())
        yield
        copies.append(copy())
        moment = moment_of(str(path))
        if copies[0] == copies[1] and not (path.exists() and users_of(str(path))):
            raise Failure("no process of the server writes the profile. A wrapper may have cleared "
                          "the environment, or changed the user. If so, run lockswap as that user")

    trials.around_load = copying
    try:
        sample = run()
    finally:
        trials.around_load = contextlib.nullcontext
    if sample.failure:
        return None, sample
    before, after = copies or (b"", copy())
    if not after:
        raise Failure("the program wrote no profile: it does not load the library, or cannot write "
                      "to the temporary folder")
    figures = sample.figures
    profile = raw.from_bytes(after, "the profile", (
        figures["wall_seconds"], figures["user_seconds"] + figures["system_seconds"]), before,
        moment)
    if copies:
        profile.window = "during the load"
    else:
        profile.is_partial = trials.supervisor.had_stragglers or bool(users_of(str(path)))
    return profile, sample
