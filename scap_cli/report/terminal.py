"""Tables for people. The text is plain, so nothing in a name can act as markup."""

import math

from rich.cells import cell_len

from scap_cli.errors import printable
from scap_cli.report.summary import estimate, grouped, numbers
from scap_cli.report.tables import Cell, Row, Table


def number_text(value: float, digits: int = 6) -> str:
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e18 else f"{value:.{digits}g}"


def cell_text(cell: Cell) -> str:
    return "" if cell is None else printable(cell) if isinstance(cell, str) else number_text(cell)


def aligned(table: Table, width: float = math.inf, caption: str = "") -> str:
    """Columns under a ruled header. Empty columns go, and so do the last if ``width`` is short."""
    kept: list[list[str]] = []
    hidden: list[str] = []
    for index, name in enumerate(table.columns):
        cells = [row.get(name) for row in table.rows]
        texts = [printable(name), *map(cell_text, cells)]
        if cells and not any(texts[1:]):
            continue
        size = max(map(cell_len, texts))
        width -= size + 2
        if width < -2 and "cost" in table.columns[:index]:
            hidden.append(name)
            continue
        left = any(isinstance(cell, str) and not cell[:1].isdigit() for cell in cells)
        texts.insert(1, "-" * size)
        pads = [" " * (size - cell_len(text)) for text in texts]
        kept.append([t + pad if left else pad + t for t, pad in zip(texts, pads, strict=True)])
    lines = ["  ".join(parts).rstrip() for parts in zip(*kept, strict=True)]
    if caption:
        lines.insert(0, printable(caption))
    if hidden:
        lines.append(f"Also in results.csv: {', '.join(hidden)}")
    return "\n".join(lines) + "\n"


def over_repeats(table: Table, keys: list[str]) -> Table:
    """One row for each point: means, and for cost and ratio the 95% interval's half-width."""
    points = [key for key in keys if key != "repeat"]
    columns = [column for column in table.columns if column != "repeat"]
    rows = []
    for group in grouped(table.rows, points).values():
        row: Row = {key: group[0].get(key) for key in points}
        for column in columns[len(points) :]:
            if values := numbers(group, column):
                mean, _, high = estimate(values)
                wide = column in ("cost", "ratio") and len(values) > 1
                row[column] = (
                    f"{number_text(mean)} ±{number_text(high - mean, 2)}" if wide else mean
                )
        row["status"] = "/".join(sorted({str(each["status"]) for each in group}))
        rows.append(row)
    return Table(columns, rows)
