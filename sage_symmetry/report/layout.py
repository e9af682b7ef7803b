"""What the forms for people leave to JSON, so that a reader meets no wall of terms."""

from __future__ import annotations

from collections.abc import Sequence

from sage_symmetry.latex.rows import abbreviated, latex_text
from sage_symmetry.report.blocks import Block, Content, Display, Words

MAX_LINES = 40
_MAX_ROWS = 8
_MAX_ITEMS = 24
_MAX_GAPS = 8
_MAX_SENTENCE = 400


def pointer(block: Display) -> str:
    return f"see {block.source} or JSON"


def shown_blocks(content: Content) -> list[Block]:
    """Return the blocks, with a count in place of the later ones of a long list."""
    blocks: list[Block] = []
    items = sum(isinstance(block, Display) for block in content.blocks)
    item = gap = 0
    for block in content.blocks:
        if isinstance(block, Display) and (item := item + 1) > _MAX_ITEMS:
            if item == _MAX_ITEMS + 1:
                blocks.append(Words(f"... and {items - _MAX_ITEMS} more: {pointer(block)}."))
        elif isinstance(block, Words) and block.is_gap and (gap := gap + 1) > _MAX_GAPS:
            if gap == _MAX_GAPS + 1:
                more = len(content.gaps()) - _MAX_GAPS
                blocks.append(Words(f"... and {more} more such remarks: see gaps() or JSON.", True))
        elif isinstance(block, Words) and len(block.text) > _MAX_SENTENCE:
            half = _MAX_SENTENCE // 2
            blocks.append(block._replace(text=f"{block.text[:half]} [...] {block.text[-half:]}"))
        else:
            blocks.append(block)
    return blocks


def shown_rows(block: Display) -> list[str]:
    rows = abbreviated(list(block.rows), _MAX_ROWS, "see JSON")
    if len(rows) > MAX_LINES + 2:
        rows[MAX_LINES:] = [r"\cdots " + latex_text(f" ({len(rows) - MAX_LINES} more lines: {pointer(block)})")]
    return rows


def brackets(cells: Sequence[Sequence[str]]) -> list[tuple[str, str, str]]:
    """Return the nonzero entries above the diagonal with their headings, for a table that is too wide."""
    size = len(cells)
    pairs = [(i, j) for i in range(1, size) for j in range(i + 1, size) if cells[i][j] != "0"]
    return [(cells[i][0], cells[0][j], cells[i][j]) for i, j in pairs]
