"""The Common Log Format and what extends it, as Apache, nginx and varnishncsa write them."""

import re
from collections import defaultdict
from collections.abc import Sequence

from scap_cli.errors import InputError, quote, warn
from scap_cli.io.logs.formats.format import Format
from scap_cli.io.logs.syntax.template import Template

_COMMON = '$remote_addr $ident $remote_user [$time_local] "$request" $status $body_bytes_sent'
_COMBINED = f'{_COMMON} "$http_referer" "$http_user_agent"'
_ADDRESS = r"(?:[0-9]+\.[0-9.]+(?::[0-9]+)?|[0-9a-fA-F\[]*:[0-9a-fA-F:.\]]+|unknown)"
# A name with a letter, or anything with a port. A bare address would be a client.
_SERVER = r"[0-9.-]*[A-Za-z_][A-Za-z0-9_.-]*(?::[0-9]+)?|[0-9.]+:[0-9]+|\[[0-9a-f:]+\]:[0-9]+"
# The time may have any form. An address in the place of the ident means that a field came before.
_TIME = r"[ -Z^-~]{19,}"
_SHAPES = {"time_local": _TIME, "ident": "[!-~&&[^,.:]]+"}
_PLAIN = Template.parse(_COMMON, **_SHAPES)
_ANY_START = Template.parse(_COMMON, time_local=_TIME)
_WITH_SERVER = Template.parse(
    f"$server_name {_COMMON}",
    server_name=_SERVER,
    remote_addr=r"[0-9A-Za-z:][!-+\--~]*(?:, [!-+\--~]+)*",
    **_SHAPES,
)
_NUMBERS = re.compile(
    r'"GET (?P<url>[^"]*)" (?P<status>[0-9]{3}) (?P<first>[0-9.]+|-) (?P<second>[0-9.]+|-)'
    r'(?: [0-9.-]+)*(?P<quoted> ")?(?(quoted)|$)'
)
# A user's name may hold spaces, so a line with two words before its client fits too.
_LATE_CLIENT = re.compile(rf"(?:\S*[^\s,] +){{2,8}}{_ADDRESS} \S+ \S+ \[")
# Characters within which a line has its client.
_START = 500
_REMEDY = "Paste the server's log_format or LogFormat into --log-format."


def has_late_client(sample: Sequence[str]) -> bool:
    return 2 * sum(bool(_LATE_CLIENT.match(text[:_START])) for text in sample) > len(sample)


def check_size(sample: Sequence[str], place: str) -> None:
    found = [match for text in sample if (match := _NUMBERS.search(text))]
    if 2 * len(found) > sum('"GET ' in text for text in sample):
        _check_which_is_the_size([match for match in found if match["status"] == "200"], place)


def _check_which_is_the_size(lines: list[re.Match[str]], place: str) -> None:
    """Of several numbers after the status, a size is whole and the same whenever a URL recurs."""

    def steady_share(column: str) -> float:
        """-1 if the column cannot be the size, and otherwise 0 or more."""
        values = [line[column] for line in lines]
        if any("." in value for value in values) or set(values) <= {"200", "-"}:
            return -1
        seen = defaultdict[str, list[str]](list)
        for line in lines:
            seen[line["url"]].append(line[column])
        return sum(len(each) - len(set(each)) for each in seen.values()) / len(lines)

    first, second = steady_share("first"), steady_share("second")
    if not lines or (first >= 0 and first > second):
        return
    numbers = " ".join(lines[0].group("status", "first", "second"))
    doubt = f"several numbers follow the status, as in {quote(numbers)}"
    if first < 0 or first < second or lines[0]["quoted"]:
        raise InputError(f"{doubt}, and it is not clear which is the size. {_REMEDY}", place)
    warn(f"{doubt}; the first is taken as the size. {_REMEDY}", place)


COMMON = Format(
    name="Common Log Format",
    templates=[_PLAIN, _WITH_SERVER, _ANY_START],
    check=check_size,
    has_tail=True,
)

COMBINED = Format(
    name="Combined Log Format",
    templates=[Template.parse(_COMBINED, **_SHAPES), *COMMON.templates],
    check=check_size,
    has_tail=True,
)

# The format "main" of nginx's own packages.
FORWARDED = Format(
    name="Combined Log Format with forwarded addresses",
    templates=[
        Template.parse(
            f'{_COMBINED} "$http_x_forwarded_for"',
            http_x_forwarded_for=f"-|{_ADDRESS}(?:, *{_ADDRESS})*",
            **_SHAPES,
        ),
        *COMMON.templates,
    ],
    check=check_size,
    has_tail=True,
)

VHOST = Format(
    name="Combined Log Format with the server first",
    templates=[_WITH_SERVER, _ANY_START],
    check=check_size,
    has_tail=True,
)
