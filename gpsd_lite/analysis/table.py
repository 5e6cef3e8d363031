"""Plain text in columns, the same on a terminal and in a pipe."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

_GAP = "  "


def table(headings: Sequence[str], rows: Iterable[Sequence[str]], *, text: Sequence[int] = (0,)) -> list[str]:
    """Columns are aligned right, but for those in `text`. A heading may have a second line for its unit.

    The last cell of a short row runs on across the missing ones.
    """
    split = [heading.partition("\n") for heading in headings]
    names, units = [name for name, _, _ in split], [unit for _, _, unit in split]
    lines = [names, *([units] if any(units) else []), *rows]
    sized = [line if len(line) == len(headings) else line[:-1] for line in lines]
    widths = [max(len(line[column]) for line in sized if column < len(line)) for column in range(len(headings))]

    def render(line: Sequence[str]) -> str:
        left = (*text, len(line) - 1) if len(line) < len(headings) else text
        cells = (cell.ljust(widths[at]) if at in left else cell.rjust(widths[at]) for at, cell in enumerate(line))
        return _GAP.join(cells).rstrip()

    return [render(line) for line in lines]
