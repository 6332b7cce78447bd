"""JSON that is not one object a line: an array of objects, objects that are indented, or batches
such as ``{"records": [...]}``.

It is rewritten as JSON Lines, a piece at a time, so that its size does not matter. In messages a
record's number then stands for its line.
"""

import codecs
import itertools
import json
import re
from collections.abc import Iterator

from scap_cli.base import limits
from scap_cli.errors import InputError, quote
from scap_cli.io.logs.blocks import Block
from scap_cli.io.logs.syntax.json_lines import check_depth
from scap_cli.io.text import at_line

_ARRAY = re.compile(r"""\s*\[\s*(?:[{\["\]]|-?[0-9.]+\s*[,\]])""")
_INDENTED = re.compile(r'\s*\{[ \t]*\r?\n\s*"')
_PLAIN_PAIR = r'"\w+"\s*:\s*(?:"[^"\\]*"|[\w.-]+|\[\s*\]|\{[^{}]*\})'
_LISTS = "records|logs|events|entries|results?|data|value"
_BATCH = rf'\{{\s*(?:{_PLAIN_PAIR}\s*,\s*){{0,3}}"(?i:{_LISTS})"\s*:\s*\['
_BETWEEN_RECORDS = re.compile(
    rf"(?:[\s,\ufeff]|\](?:(?:\s*,\s*{_PLAIN_PAIR})*\s*\}})?|{_BATCH}(?=\s*[{{\]])|\[(?!\s*\[))*"
)
# Characters at the end of a piece within which the start or the end of a batch may be cut.
_CUT = 1000


def is_document(head: str) -> bool:
    return bool(
        _ARRAY.match(head)
        or _INDENTED.match(head)
        or re.match(rf"\s*{_BATCH}\s*[{{\]]", head.lstrip("\ufeff"))
    )


def as_lines(chunks: Iterator[bytes], encoding: str, path: str) -> Iterator[Block]:
    decoder = json.JSONDecoder(parse_int=str, parse_float=str, strict=False)
    text, number = "", 1
    for piece in itertools.chain(codecs.iterdecode(chunks, encoding, "backslashreplace"), [None]):
        text += piece or ""
        end = len(text.rstrip("\x1a")) if piece is None else len(text) - _CUT
        records, start = list[str](), 0
        while (gap := _BETWEEN_RECORDS.match(text, start)) and gap.end() < end:
            place = at_line(path, f"record {number + len(records):,}")
            if text[gap.end()] != "{":
                raise InputError(
                    f"{quote(text[gap.end() :][:30])} is no JSON object. Give one object with "
                    "named fields for each request.",
                    place,
                )
            try:
                _, start = decoder.raw_decode(text, gap.end())
            except (ValueError, RecursionError):  # the record may go on in the next piece
                check_depth(text[gap.end() :][: int(limits.LINE.value)], place)
                if len(text) - gap.end() > limits.LINE.value:
                    raise _invalid(place) from None
                break
            limits.LINE.check(start - gap.end(), place)
            records.append(text[gap.end() : start].replace("\n", " ").replace("\r", " ") + "\n")
        text = text[start:]
        if records:
            yield Block("".join(records).encode(), number, len(records))
            number += len(records)
        limits.LINE.check(len(text) / 2, at_line(path, f"record {number:,}"))
    if not _BETWEEN_RECORDS.fullmatch(text.rstrip("\x1a")):
        raise _invalid(at_line(path, f"record {number:,}"))


def _invalid(place: str) -> InputError:
    return InputError("this is not valid JSON, or it is cut short. Export the file again.", place)
