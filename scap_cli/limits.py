"""Sizes past which input is refused quickly instead of exhausting the machine."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

from scap_cli.errors import InputError, quote


@dataclass(frozen=True)
class Limit:
    """A ceiling that the environment variable ``SCAP_MAX_<name>`` replaces."""

    name: str
    what: str
    default: float
    remedy: str

    @property
    def value(self) -> float:
        variable = f"SCAP_MAX_{self.name}"
        text = os.environ.get(variable)
        try:
            return self.default if text is None else int(float(text))
        except (ValueError, OverflowError):
            raise InputError(f"{quote(text)} is not a number. Write 1e9, say.", variable) from None

    def check(self, size: float, place: str = "", key: str = "") -> None:
        if size > self.value:
            raise self.error(size, place, key)

    def error(self, size: float, place: str = "", key: str = "") -> InputError:
        return InputError(
            f"{_count(size)} {self.what} is above the limit of {_count(self.value)}. "
            f"{self.remedy}, or raise SCAP_MAX_{self.name}.",
            place,
            key,
        )


def _count(size: float) -> str:
    if size > 1e300:
        return "more than 1e300"
    return f"{size:,.0f}" if size < 1e15 else f"{size:.3g}"


def _machine_memory() -> int:
    """Bytes that a process may use: the least of RAM, its rlimit and its container's limit."""
    if sys.platform == "win32":
        return 16 << 30
    import resource

    ceilings = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    ceilings.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    container = Path("/sys/fs/cgroup/memory.max")
    if os.access(container, os.R_OK) and (text := container.read_text().strip()).isdigit():
        ceilings.append(int(text))
    return min(ceiling for ceiling in ceilings if ceiling > 0)


RUNS = Limit("RUNS", "runs", 2e6, "Use a larger step, fewer axes or fewer repeats")
NODES = Limit("NODES", "nodes", 2e6, "Use a smaller network")
MEMORY = Limit("MEMORY", "bytes of estimated memory", _machine_memory(), "Use a smaller instance")
MODEL = Limit("MODEL", "solver variables", 2e6, "Use another algorithm or a smaller instance")
FILE = Limit("FILE", "bytes after decompression", 2**30, "Aggregate the file")
EXPANSION = Limit("EXPANSION", "times the compressed size", 200, "Decompress it if you trust it")
LINE = Limit("LINE", "characters in one line", 2**20, "Check that this is the right file")
CONFIG = Limit("CONFIG", "bytes of config", 2**20, "Move data into CSV files")
NESTING = Limit("NESTING", "levels of nesting", 32, "Flatten the file")
VALUES = Limit("VALUES", "YAML values, with aliases expanded,", 2e5, "Use ranges and fewer aliases")
