"""Where our files are, in a checkout or once installed."""

from pathlib import Path

from .errors import Failure

PACKAGE = Path(__file__).resolve().parent
# `make install` writes this link. It is relative, so an installation can be moved.
IS_INSTALLED = (PACKAGE.parent / "libexec").is_symlink()
ROOT = PACKAGE.parent if IS_INSTALLED else PACKAGE.parents[1]
BUILD = (ROOT / "libexec").resolve() if IS_INSTALLED else ROOT / "build"


def built(name: str) -> Path:
    path = BUILD / name
    if not path.exists():
        raise Failure(f"{path} is missing. Install lockswap again" if IS_INSTALLED else
                      f"{path} has not been built. Run 'make' in {ROOT}")
    return path.resolve() if IS_INSTALLED else path
