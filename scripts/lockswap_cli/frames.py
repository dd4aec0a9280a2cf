"""One call on a stack."""

from dataclasses import dataclass


@dataclass
class Frame:
    place: str  # the library and the offset of the call
    function: str = ""
    path: str = ""
    build_id: str = ""
    source: str = ""  # file and line

    @property
    def label(self) -> str:
        """Returns the frame's name as a rule must give it."""
        return self.function or self.place
