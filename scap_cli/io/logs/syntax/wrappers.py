"""What a collector puts around a log's lines: a header before each, or a record around it."""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from scap_cli.io.logs.blocks import Block
from scap_cli.io.logs.rows import Reason, Section, joined
from scap_cli.io.logs.values import Field, squash

_BSD_TIME = r"(?:[A-Z][a-z]{2} )?[A-Z][a-z]{2} +[0-9]+ (?:[0-9]{4} )?[0-9:.]{8,}(?: [0-9]{4})?:?"
_ISO_TIME = r"[0-9]{4}-[0-9]{2}-[0-9]{2}T[^\s]+"
_PRIORITY, _WORD = r"(?:[0-9]+ )?<[0-9]{1,3}>", r"[^\s]+"
_TAG = r"[\w./()@-]+(?:\[[\w.-]*\])?: "
_SYSLOG = (
    # RFC 5424. Some senders leave out the structured data.
    rf'{_PRIORITY}1 (?:{_WORD} ){{5}}(?:- |(?:\[[\w@.-]+(?: [^\s=]+="(?:[^"\\\n]|\\.)*")*\])+ )?'
    "(?:\ufeff)?"
    # RFC 3164, as sent or as a daemon files it: a host and a facility may precede the tag.
    rf"|(?:{_PRIORITY} ?)?(?:{_BSD_TIME}|{_ISO_TIME}) (?:[^\s\"\[{{]+ ){{0,3}}?{_TAG}"
    # With fewer parts than that.
    rf'|{_PRIORITY}[^{{\n"]*(?=\{{")|{_PRIORITY}(?:{_BSD_TIME} |{_ISO_TIME} |{_TAG})?'
)
_KUBERNETES = rf"{_ISO_TIME} std(?:out|err) F "
# A table may have bars too, so JSON or the Common Log Format must follow.
_DOCKER_COMPOSE = r'[\w.-]+ +\| (?=\{"|(?:[^\s|]+ ){0,4}\[)'
_PREFIX = f"(?m)^(?:{_SYSLOG}|{_KUBERNETES}|{_DOCKER_COMPOSE})"
_MESSAGES = ("log", "message", "msg", "textpayload", "raw", "line", "eventoriginal")
# A server may write more messages of its own than requests.
_OF_LINES = 0.2
_WHOLE_LINE = re.compile(
    r'\{".*|(?:\S+\s+){2,}\S*(?:/|"GET ).*|(?:[^|]*\|){5}.*', re.DOTALL
).fullmatch


def has_prefixes(sample: Sequence[str]) -> bool:
    """Whether most lines start with what syslog or a container runtime puts before a message."""
    return 2 * sum(bool(re.match(_PREFIX, text)) for text in sample) > len(sample)


def without_prefixes(block: Block) -> Block:
    """rsyslog's summary of repeated lines loses its rest, and so is reported as unreadable."""
    data = re.sub(_PREFIX.encode(), b"", block.data)
    return block._replace(data=re.sub(rb"(message repeated [0-9]+ times): \[.*", rb"\1", data))


def is_header_with_a_message(line: str) -> bool:
    """Whether it heads a table that has whole lines in one column, as Splunk's export does."""
    cells = [cell.strip('" ') for cell in re.split("[,;\t]", line)]
    are_names = all(re.fullmatch(r"[\w@.:{} -]{1,60}", cell) for cell in cells)
    return are_names and any(squash(cell) in _MESSAGES for cell in cells)


def message_field(section: Section, is_stated: bool) -> str | None:
    """The field that holds a whole line, as ``log`` does in the files of Docker's json-file.

    If the format of the lines is stated, they may look like anything.
    """
    kind = bool if is_stated else _WHOLE_LINE
    called = (name for name in section.fields if squash(name) in _MESSAGES)
    return next((n for n in called if Field(n, section.sample[n]).is_mostly(kind, _OF_LINES)), None)


def unwrapped(section: Section, name: str) -> Iterator[Block]:
    """The lines in that field. A record that cannot be read leaves a line that cannot either."""
    first = 1
    for task in section.read({"text": name}):
        rows = task()
        texts = (
            rows["text"].fill_null("").str.strip_chars_end("\r\n").str.replace_all("[\r\n]", " ")
        )
        lost = [""] * rows.skipped[Reason.BLANK] + ["?"] * rows.skipped[Reason.MALFORMED]
        if len(texts := pl.concat([texts, pl.Series(lost, dtype=pl.String)])):
            yield Block(joined(texts), first, len(texts))
            first += len(texts)
