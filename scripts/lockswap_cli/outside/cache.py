"""The folder that holds what is built. Programs will load it, so nobody else may write there."""

import os
import stat
from pathlib import Path

from ..errors import Failure

ADVICE = "Set XDG_CACHE_HOME to a folder of your own"


def require_safe(folder: Path, is_ours: bool) -> None:
    """Fails if another user could change what the folder holds. One above ours may be root's, be
    sticky as /tmp is, or be open to the user's own group."""
    status = folder.stat()
    if status.st_uid != os.geteuid() and (is_ours or status.st_uid != 0):
        raise Failure(f"cannot keep compiled locks under {folder}, which belongs to another user. "
                      f"{ADVICE}")
    trusts_group = not is_ours and status.st_gid == os.getegid()
    is_open = status.st_mode & (stat.S_IWOTH | (0 if trusts_group else stat.S_IWGRP))
    if is_open and (is_ours or not status.st_mode & stat.S_ISVTX):
        raise Failure(f"cannot keep compiled locks under {folder}, where other users can write. "
                      f"{ADVICE}")


def cache_folder() -> Path:
    base = os.environ.get("XDG_CACHE_HOME", "")
    if not os.path.isabs(base):  # which the specification says to ignore
        base = os.path.expanduser("~/.cache")
    if not os.path.isabs(base):
        raise Failure(f"there is no home folder to keep compiled locks in. {ADVICE}")
    folder = Path(os.path.realpath(os.path.join(base, "lockswap")))
    try:
        folder.parent.mkdir(0o700, parents=True, exist_ok=True)
        for above in reversed(folder.parents):
            require_safe(above, is_ours=False)
        folder.mkdir(0o700, exist_ok=True)
    except OSError as error:
        raise Failure(f"cannot make the folder {folder}: {error.strerror}. {ADVICE}") from error
    require_safe(folder, is_ours=True)
    return folder
