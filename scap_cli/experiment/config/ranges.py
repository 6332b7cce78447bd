"""The values of a sweep axis: ``0.6..1.0``, ``250..5000:250``, ``100..10000:x10``, ``1,2,5``."""

import math
import re
from decimal import Decimal

from scap_cli.base import limits
from scap_cli.base.amounts import NUMBER
from scap_cli.errors import InputError, quote
from scap_cli.io.document import scalar

_END = rf"\s*({NUMBER})(?<!\.)\s*(%|[A-Za-z]*)\s*"
_RANGE = re.compile(rf"{_END}\.\.(?!\.){_END}(?::\s*([x*]?){_END})?")
_FORMS = "Write 0.6..1.0, 250..5000:250, 100..10000:x10 or 1,2,5."


def looks_like_range(value: object) -> bool:
    return isinstance(value, str) and bool(re.match(r"[-+\s]*\.?[0-9][\w.%+\s-]*?\.\.", value))


def axis_values(written: object) -> list[object]:
    """Expand text, or a list whose items may be ranges. Both ends of a range are included."""
    items = written if isinstance(written, list | tuple) else [written]
    if isinstance(written, str):
        folder = getattr(written, "folder", "")
        if not all(parts := [part.strip() for part in written.split(",")]):
            raise InputError(f"{quote(written)} lacks a value. {_FORMS}")
        items = [scalar(part, folder) for part in parts]
    if written is None or not items:
        raise InputError(f"the axis has no values. {_FORMS}")
    for item in items[1:]:
        if re.fullmatch("0[0-9]{2}", spelling := getattr(item, "text", "")):
            raise InputError(
                f"a comma separates values, so {spelling} would be one. Write 1000 for 1,000, "
                "or put a name in quotation marks."
            )
    values: list[object] = []
    for item in items:
        values += _expand(str(item), len(values)) if looks_like_range(item) else [item]
    return values


def _expand(text: str, so_far: int) -> list[object]:
    match = _RANGE.fullmatch(text) if len(text) < 200 else None
    if not match:
        raise InputError(f"{quote(text)} is not a range. {_FORMS}")
    first, last, times = Decimal(match[1]), Decimal(match[3]), bool(match[5])
    unit = match[4] or match[2]
    if {match[2].lower(), (match[7] or "").lower()} - {"", match[4].lower()}:
        raise InputError(f"{quote(text)} mixes units. Use one, as in 100GB..500GB:100GB.")
    if last < first:
        raise InputError(f"{quote(text)} runs backwards. Put the smaller end first.")
    place = min(int(first.as_tuple().exponent), int(last.as_tuple().exponent))
    step = Decimal(match[6]) if match[6] else Decimal(10) ** place
    if step <= times or (times and (first <= 0 or match[7])):
        remedy = "Start above 0 and use a bare factor above 1." if times else "Use a step above 0."
        raise InputError(f"{quote(text)} never reaches its end. {remedy}")
    steps = (last / first).ln() / step.ln() if times else (last - first) / step
    limits.RUNS.check(so_far + float(steps) + 1)
    numbers = [first * step**i if times else first + step * i for i in range(math.floor(steps) + 1)]
    numbers = [number for number in numbers if number < last] + [last]
    return [scalar(f"{number.normalize():f}{unit}") for number in numbers]
