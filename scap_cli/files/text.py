"""The one place where a user's bytes become text."""

import codecs
import gzip
import io
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import BinaryIO, cast

from scap_cli import limits
from scap_cli.errors import InputError, quote, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"BZh91AY": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
}
CHUNK = 1 << 20


def shown(path: str) -> str:
    return "standard input" if path == "-" else path


def at_line(path: str, line: int) -> str:
    return f"{shown(path)}, line {line}"


@contextmanager
def open_bytes(path: str) -> Iterator[BinaryIO]:
    """Open a file, or standard input for ``-``, and undo gzip whatever the file is called."""
    try:
        with ExitStack() as stack:
            raw = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            if cast(io.BufferedReader, raw).peek(2)[:2] == b"\x1f\x8b":
                raw = cast(BinaryIO, stack.enter_context(gzip.GzipFile(fileobj=raw)))
            yield raw
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(
            f"the gzip data is damaged ({error}). Fetch or compress it again.", shown(path)
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot be read ({error.strerror}). Check the path: in a config it is relative to "
            "the config, on the command line to the current folder.",
            shown(path),
        ) from None


def marked_encoding(head: bytes, path: str) -> str | None:
    """The encoding that a file's first bytes show, if they show one."""
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"the file is {what}. Save it as plain text or gzip.", shown(path))
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def read_text(path: str, encoding: str | None = None, limit: limits.Limit = limits.FILE) -> str:
    """A whole file, with its byte-order mark removed and every line ending made ``\\n``."""
    data = bytearray()
    with open_bytes(path) as stream:
        while chunk := stream.read(CHUNK):
            data += chunk
            limit.check(len(data), shown(path))
            # Parsed text takes several times its size, and a gzip bomb must stop early.
            limits.MEMORY.check(8 * len(data), shown(path))
    text = _decode(data, path, marked_encoding(bytes(data[:400]), path) or encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        place = at_line(path, text.count("\n", 0, text.index("\0")) + 1)
        raise InputError("this is binary data, not text. Save the file as UTF-8.", place)
    return text


def _decode(data: bytearray, path: str, encoding: str | None) -> str:
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
    remedy = "Save the file as UTF-8, or name its code page with 'encoding'."
    try:
        # Valid UTF-8 beside invalid bytes is a damaged or mixed file, not a code page.
        if encoding is None and data.decode("utf-8", "ignore").isascii():
            text = data.decode("cp1252")
            sample = quote(text.split("\n", line)[line - 1].strip())
            warn(f"not UTF-8, so read as Windows-1252: {sample}. {remedy}", at_line(path, line))
            return text
    except UnicodeError:
        pass
    raise InputError(f"not valid {encoding or 'UTF-8'} text. {remedy}", at_line(path, line))


def split_lines(text: str, path: str) -> list[str]:
    lines = text.split("\n")
    longest = max(lines, key=len)
    if len(longest) > limits.LINE.value:
        limits.LINE.check(len(longest), at_line(path, lines.index(longest) + 1))
    return lines
