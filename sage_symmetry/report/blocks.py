"""What a report is made of: plain data, so that showing it computes nothing."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sage_symmetry.latex.rows import rows_of

COMPLETE, INCOMPLETE, OUT_OF_TIME = "complete", "incomplete", "out of time"


class Words(NamedTuple):
    """A sentence. One that ``is_gap`` tells of something unfinished, open, undecided or unsupported."""

    text: str
    is_gap: bool = False


class Display(NamedTuple):
    """Formulas as lines of text and as rows of LaTeX, with the call that returns them in full."""

    text: str
    rows: tuple[str, ...]
    source: str
    label: str = ""


class Table(NamedTuple):
    """Cells as text and as LaTeX. The first row and the first column are headings."""

    text: tuple[tuple[str, ...], ...]
    latex: tuple[tuple[str, ...], ...]


Block = Words | Display | Table


def display(value: Any, source: str, label: str = "") -> Display:
    return Display(repr(value), tuple(rows_of(value._latex_())), source, label)


@dataclass
class Content:
    """A section while it is written. ``data`` is what JSON shows."""

    name: str
    title: str
    blocks: list[Block] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    is_late: bool = False

    def say(self, text: str) -> None:
        self.blocks.append(Words(text))

    def admit(self, text: str) -> None:
        self.blocks.append(Words(text, True))

    def note(self, notes: list[str]) -> None:
        """State what the section rests on, unless one of its results does."""
        self.data["notes"] = list(notes)
        shown = " ".join(block.text for block in self.blocks if not isinstance(block, Table)).lower()
        for note in notes:
            if note.lower() not in shown:
                self.say(f"{note[0].upper()}{note[1:]}.")

    def gaps(self) -> list[str]:
        return [block.text for block in self.blocks if isinstance(block, Words) and block.is_gap]

    def status(self) -> str:
        return OUT_OF_TIME if self.is_late else INCOMPLETE if self.gaps() else COMPLETE
