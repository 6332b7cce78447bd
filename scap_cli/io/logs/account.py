"""What was understood of a log, for people and for scripts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from scap_cli.base.amounts import byte_text, span_of_time

_MOST_IGNORED = 12


@dataclass(frozen=True, kw_only=True)
class Account:
    """``columns`` has the log's field for each role, and ``ignored`` the fields without one."""

    format: str
    columns: dict[str, str]
    lines: int
    requests: float
    objects: int
    catalogue_bytes: float | None
    requested_bytes: float | None
    seen_once: int
    start: str | None
    end: str | None
    nodes: dict[str, float]
    skipped: dict[str, int]
    ignored: list[str]
    span: float | None  # seconds
    cache_status: dict[str, float] | None
    logged_hit_ratio: float | None
    logged_byte_hit_ratio: float | None
    logged_by_node: dict[str, dict[str, float | None]]
    uncacheable_share: float | None
    median_ttl: float | None  # seconds

    def summary(self) -> list[str]:
        """Two sentences: what was read, and what it holds."""
        skipped = sum(self.skipped.values())
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in self.skipped.items())
        read = f"{self.lines:,} lines read, {self.lines - skipped:,} used, {skipped:,} skipped"
        held = f"{self.format} with {_counted(self.objects, 'object')}"
        if self.catalogue_bytes:
            held += f" ({byte_text(self.catalogue_bytes)})"
        held += f" at {_counted(len(self.nodes), 'node')}"
        if self.start and self.end:
            held += f", from {self.start[:19]}Z to {self.end[:19]}Z"
        if self.span is not None:
            held += (
                f" ({span_of_time(self.span)})"
                if self.start
                else f", over {span_of_time(self.span)}"
            )
        fields = ", ".join(f"{role}={name}" for role, name in self.columns.items())
        if self.ignored:
            fields += f"; ignored: {', '.join(self.ignored[:_MOST_IGNORED])}"
            fields += f" and {len(self.ignored) - _MOST_IGNORED:,} more" * (
                len(self.ignored) > _MOST_IGNORED
            )
        return [f"{read} ({reasons})." if reasons else f"{read}.", f"{held}; {fields}."]


@dataclass(frozen=True, kw_only=True, eq=False)
class Inspection(Account, Mapping[str, Any]):
    """What is understood of a log. As a mapping it is the JSON of ``scap inspect``."""

    warnings: list[str]
    __eq__ = Mapping.__eq__

    def __getitem__(self, key: str) -> Any:
        return vars(self)[key]

    def __iter__(self) -> Iterator[str]:
        """``warnings`` follows ``ignored``, since scripts may cut the CSV by position."""
        names = [name for name in vars(self) if name != "warnings"]
        names.insert(names.index("ignored") + 1, "warnings")
        return iter(names)

    def __len__(self) -> int:
        return len(vars(self))


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
