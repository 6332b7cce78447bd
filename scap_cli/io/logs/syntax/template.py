"""The layout of a log's line, as nginx's ``log_format`` writes it, and regular expressions for it.

Each template has two expressions. The strict one covers printable ASCII and never has to look
back, which makes it several times as fast. The lenient one takes the lines that it leaves.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|(\w+))", re.ASCII)
_BYTES = r"\+?[0-9]+|-"
_CLOCK = r"[0-9]{1,2}/[A-Za-z]{3}/[0-9]{4}:[0-9:.]{8,}"
# What the value of a variable looks like, where that is known.
_SHAPES = {
    "status": "[0-9]{3}",
    "body_bytes_sent": _BYTES,
    "bytes_sent": _BYTES,
    "time_local": rf"{_CLOCK}(?: [-+][0-9]{{4}})?",
    "msec": r"[0-9]+(?:\.[0-9]+)?",
    "remote_port": "[0-9]+|-",
    "server_port": "[0-9]+|-",
    "is_args": r"\??",
}
# Variables that may hold a list, "a, b", and those that may hold any text.
_LISTS = re.compile(r"upstream_(?!http)|.*forwarded_for|remote_addr")
_TEXTS = re.compile(r"(sent_|upstream_)?http_(?!host)|remote_user|request_uri|uri$|time_text")
REQUEST_FIELDS = ("request_method", "request_uri", "server_protocol")
_SPACE = r"[ \t]"
# Those that have spaces even outside quotation marks. Only the end of the line delimits them.
_SENTENCES = re.compile(r"cache_status$|(sent_|upstream_)http_(.*cache_(control|status)|x_cache)$")
# A value outside quotation marks: Apache's sentence about its cache, or a word or a list of them.
WORD = (
    r"(?:conditional )?cache (?:hit|miss|invalidated)(?::? [a-z]+\b)*"
    r"|[^ \t]*[^ \t,](?:(?:, | : )(?:[0-9][^ \t,]*|[0-9a-f]*:[^ \t,]*|[A-Z][A-Z_-]+))*"
    r"(?: from [^ \t]+)?,?"
)
LABEL_ENDS = "=|: "


@dataclass(frozen=True)
class Template:
    """Variable i stands between ``literals`` i and i + 1. ``shapes`` adds to the known ones.

    A variable that starts with an underscore is no field. ``labels`` are further fields, each of
    which follows its name anywhere in the line.
    """

    literals: tuple[str, ...]
    variables: tuple[str, ...]
    shapes: Mapping[str, str] = field(default_factory=dict)
    labels: tuple[str, ...] = ()

    @classmethod
    def parse(cls, text: str, **shapes: str) -> "Template":
        parts = _VARIABLE.split(text)
        names = (braced or bare for braced, bare in zip(parts[1::3], parts[2::3], strict=True))
        return cls(tuple(parts[::3]), tuple(name.lower() for name in names), shapes)

    @cached_property
    def fields(self) -> list[str]:
        """``$request`` has three."""
        named = (REQUEST_FIELDS if name == "request" else (name,) for name in self.variables)
        return list(dict.fromkeys(name for names in named for name in names if name[0] != "_"))

    def pattern(self, wanted: Collection[str], lenient: bool) -> str:
        """An expression with a group for each wanted field. It ends soon after the last of them."""
        missing = {name for name in wanted if name in self.fields}
        is_whole = any(map(self._is_sentence, range(len(self.variables))))
        parts = [f"^{_SPACE}*" if lenient else "^", _literal(self.literals[0], lenient)]

        def group(name: str, shape: str) -> str:
            if name not in missing:
                return f"(?:{shape})"
            missing.remove(name)
            return f"(?P<{_group_name(self.fields.index(name))}>{shape})"

        for index, name in enumerate(self.variables):
            after = self.literals[index + 1]
            stop = "".join(self.literals[index + 1 :])[:1] or " "
            if name == "request":
                method, uri, protocol = map(group, REQUEST_FIELDS, _request_shapes(stop, lenient))
                if lenient:  # a bad request may lack parts, and its URL may hold spaces
                    parts.append(f"{method}(?: {uri})?(?: {protocol})?")
                else:
                    parts.append(f"{method} {uri} {protocol}")
            else:
                parts.append(group(name, self._shape(index, stop, lenient)))
            parts.append(_literal(after, lenient))
            last = index == len(self.variables) - 1
            if last and (is_whole or not after):
                parts.append(f"{_SPACE}*$" if is_whole else f"(?:{_SPACE}|$)")
            # In a lenient match, only what follows a quoted text shows where it ends.
            if after and not missing and not (lenient and stop == '"') and not is_whole:
                break
        return "".join(parts)

    def is_one_word(self, name: str) -> bool:
        is_text = _LISTS.match(name) or _TEXTS.match(name) or _SENTENCES.match(name)
        return not (is_text or self.shapes.get(name) == WORD or name[0] == "_")

    def _is_sentence(self, index: int) -> bool:
        is_open = self.literals[index + 1][:1] in ("", " ")
        return is_open and bool(_SENTENCES.match(self.variables[index]))

    def group_of(self, name: str) -> str:
        return _group_name(self.fields.index(name))

    def _shape(self, index: int, stop: str, lenient: bool) -> str:
        name = self.variables[index]
        if shape := self.shapes.get(name) or _SHAPES.get(name):
            return shape
        if self._is_sentence(index):
            return ".*?"
        last = index == len(self.variables) - 1
        stops = stop
        if not self.literals[index + 1] and not last:  # as in $host$request_uri and $uri$args
            stops += "?" if "uri" in name else "/"
        if stop == " " and _LISTS.match(name):
            word = r"[^ \t,]+" if lenient else f"{_printable(', ')}+"
            return f"{word}(?:(?:, ?| : ){word})*" if lenient else f"{word}(?:, ?{word})*"
        if not lenient:
            if stop == '"':
                return f"(?:{_printable(stops + chr(92))}|\\\\[ -~])*"
            stands_alone = stops == " " and (index == 0 or self.literals[index])
            return f"{_printable(stops)}{'+' if stands_alone else '*'}"
        if stops != stop:
            return f"[^{_escaped(stops)}]*"
        if stop != " " or _TEXTS.match(name):
            return r"(?:\\.|.)*?"
        return r"[^ \t]*"


def _group_name(position: int) -> str:
    return f"field{position}"


def _request_shapes(stop: str, lenient: bool) -> tuple[str, str, str]:
    if lenient:
        return r"[^ ]*?", r".*?", r"HTTP/[0-9.]+"
    return "[A-Z]+", f"{_printable(' ' + stop)}+", "HTTP/[0-9.]+"


def _escaped(text: str) -> str:
    return "".join(f"\\x{{{ord(character):x}}}" for character in text)


def _printable(stops: str) -> str:
    """The class of printable ASCII characters without these."""
    return f"[ -~&&[^{_escaped(stops)}]]"


def _literal(text: str, lenient: bool) -> str:
    """Spaces stand for one or more, since some servers pad their fields."""
    spaces = f"{_SPACE}+" if lenient else " +"
    return spaces.join(_escaped(word) for word in re.split(" +", text))
