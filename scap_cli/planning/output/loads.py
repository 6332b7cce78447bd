"""The tables of a design's loads in sentences and short tables, for a plan and a replay alike."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from scap_cli.base.amounts import rate_text, time_text
from scap_cli.model.failure import link_name
from scap_cli.planning.brief import ROW_ROUNDING
from scap_cli.planning.wording import capitalised, figure, percent
from scap_cli.report.tables import Cell, Row, Table, magnitude, rows_of, to_frame
from scap_cli.simulation.loads import Columns
from scap_cli.simulation.peaks import RATE_COLUMNS, WORST_COLUMNS

if TYPE_CHECKING:
    import pandas as pd

_NUMERIC = {*RATE_COLUMNS, *WORST_COLUMNS[1:], "origin_peak_bps", "max_utilization"}
LoadTables = Mapping[str, Columns]
# A short list has so many failures with the highest loads, and then so many that cut off most.
_WORST_FAILURES, _WORST_CUTS, _NAMED_NODES = 5, 3, 3


def utilization_text(cell: Cell) -> str:
    if cell is None:
        return ""
    share = float(cell)
    return f"{share:,.0%}" if abs(share - 1) > 0.01 and share > 0.1 else percent(share)


def _rate(cell: Cell) -> str:
    return "" if cell is None else rate_text(float(cell))


def name_of(row: Row) -> str:
    """Of a link or a node."""
    return str(row["node"]) if "node" in row else link_name(str(row["source"]), str(row["target"]))


def _subject(row: Row) -> str:
    return f"the {'node' if 'node' in row else 'link'} {name_of(row)}"


def by_load(rows: list[Row]) -> list[Row]:
    """Those with any load, by their utilization and then by their peak, the highest first."""
    loaded = [row for row in rows if row.get("peak_bps") or row.get("worst_peak_bps")]
    return sorted(loaded, key=lambda r: [-float(r[c] or 0) for c in ("utilization", "peak_bps")])


def _links_and_nodes(tables: LoadTables) -> list[Row]:
    return by_load(
        [row for name in ("links", "throughput") for row in rows_of(tables.get(name, {}))]
    )


def _peak(row: Row) -> str:
    when = "" if row["peak_time"] is None else f" at {time_text(row['peak_time'])}"
    if row["utilization"] is None:
        return f"peaks at {_rate(row['peak_bps'])}{when}"
    share, capacity = utilization_text(row["utilization"]), _rate(row["capacity_bps"])
    return f"peaks at {share} of its {capacity}{when}"


def overloads(tables: LoadTables, most: float | None) -> Iterator[str]:
    """Warnings of what is above 100%, or above the limit ``most`` if there is one."""
    limit = f"the limit of {100 * most:g}%" if most else "100%"
    highest = (most or 1) * (1 + ROW_ROUNDING)
    over = [r for r in _links_and_nodes(tables) if float(r["utilization"] or 0) > highest]
    if over:
        others = f" So are {len(over) - 1:,} more links or nodes." if len(over) > 2 else ""
        others = f" So is {_subject(over[1])}." if len(over) == 2 else others
        yield f"{_subject(over[0])} is above {limit}: it {_peak(over[0])}.{others}"


def load_sentences(tables: LoadTables) -> Iterator[str]:
    links, rows = by_load(rows_of(tables.get("links", {}))), _links_and_nodes(tables)
    if links:
        has_capacity = links[0]["utilization"] is not None
        yield (
            f"The {'fullest' if has_capacity else 'busiest'} link, {name_of(links[0])}, "
            f"{_peak(links[0])}. Its 95th percentile is {_rate(links[0]['p95_bps'])}."
            + " No link in use has a capacity."
            * (not has_capacity)
        )
    if rows and "node" in rows[0] and rows[0]["utilization"] is not None:
        yield f"{capitalised(_subject(rows[0]))} {_peak(rows[0])}."
    if "failures" in tables:
        yield _of_the_failures(rows_of(tables["failures"]))


def overloading(failures: Iterable[Row]) -> int:
    """How many of them take a link or a node above 100%."""
    return sum(float(row["max_utilization"] or 0) > 1 + ROW_ROUNDING for row in failures)


def _of_the_failures(rows: list[Row]) -> str:
    if not rows:
        return "There is no cache that could fail."
    full, cutting = overloading(rows), sum(bool(row["unserved"]) for row in rows)
    effects = [f"{cutting or 'none'} cut{'s' * (cutting < 2)} clients off from their origin"]
    if rows[0]["max_utilization"] is not None:
        effects.insert(0, f"{full or 'none'} take{'s' * (full < 2)} a link or a node above 100%")
    counted = f"Of {len(rows):,} failure{'s' * (len(rows) > 1)}, {', and '.join(effects)}."
    if not (worst := rows[0])["max_utilization"]:
        return counted
    fullest, share = worst["worst_node"] or worst["worst_link"], worst["max_utilization"]
    return (
        f"{counted} In the worst ({worst['failure']}), {fullest} reaches {utilization_text(share)}."
    )


def shown_failures(tables: LoadTables, most: int | None = _WORST_FAILURES) -> Table:
    """The ``most`` failures with the highest loads, and then those that cut off most requests."""
    ranked = rows_of(tables.get("failures", {}))
    listed = ranked[:most]
    cuts = sorted(ranked[len(listed) :], key=lambda row: -magnitude(row["unserved"]))
    listed += [row for row in cuts[:_WORST_CUTS] if row["unserved"]]
    rows: list[Row] = [
        {
            "what fails": row["failure"],
            "then fullest": row["worst_node"] or row["worst_link"],
            "at": utilization_text(row["max_utilization"]) or _rate(row["peak_bps"]),
            "origin's peak": _rate(row["origin_peak_bps"]),
            "hit ratio": "" if row["hit_ratio"] is None else percent(float(row["hit_ratio"])),
            "cut off": _cut_off(row),
        }
        for row in listed
    ]
    return _without_empty_columns(rows)


def _cut_off(row: Row) -> str:
    if not row["unserved"]:
        return ""
    names = str(row["cut_off"]).split("; ")
    named = ", ".join(names[:_NAMED_NODES]) + " and more" * (len(names) > _NAMED_NODES)
    return f"{named} ({figure(magnitude(row['unserved']))} requests)"


def shown_loads(tables: LoadTables, name: str, most: int | None = None) -> Table:
    """Of the table ``links`` or ``throughput``, the fullest first."""
    rows: list[Row] = [
        {
            "node" if "node" in row else "link": name_of(row),
            "capacity": _rate(row["capacity_bps"]),
            "peak": _rate(row["peak_bps"]),
            "95th percentile": _rate(row["p95_bps"]),
            "utilization": utilization_text(row["utilization"]),
            "worst failure": row.get("worst_failure"),
            "then": (utilization_text(row["worst_utilization"]) or _rate(row["worst_peak_bps"]))
            if row.get("worst_failure")
            else "",
        }
        for row in by_load(rows_of(tables.get(name, {})))[:most]
    ]
    return _without_empty_columns(rows)


def _without_empty_columns(rows: list[Row]) -> Table:
    return Table([name for name in (rows[0] if rows else ()) if any(r[name] for r in rows)], rows)


def frame_with_loads(table: Table) -> "pd.DataFrame":
    """A column of loads is of numbers even if it is empty, as it would be from its CSV file."""
    frame = to_frame(table)
    empty = [name for name in _NUMERIC if name in frame and frame[name].isna().all()]
    return frame.astype(dict.fromkeys(empty, float))
