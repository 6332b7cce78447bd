"""A server's format string, pasted as it is, as a template."""

import re

from scap_cli.errors import InputError, quote
from scap_cli.io.logs.syntax.dialects import DIALECTS, Dialect, Variable
from scap_cli.io.logs.syntax.template import Template

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_NGINX = re.compile(rf"log_format\s+\S+\s+(?:escape=\w+\s+)?((?:(?:{_QUOTED}|#.*)\s*)+);?")
_NGINX_STRINGS = re.compile(r"((?:'(?:[^'\\]|\\.)*'\s*)+);?")
# A string, and what Apache's config or Traffic Server's may have after it.
_ONE_STRING = re.compile(rf"({_QUOTED})(?:\s+[\w.=!-]+)*\s*(?:/>|,)?")
# Characters. A longer format would exceed what the regular expressions can hold.
_LONGEST = 10_000


def parse_format_string(text: str) -> tuple[str, Template]:
    """The server whose keyword it starts with or whose directives fit it best, and the template."""
    if len(text) > _LONGEST:
        message = f"the format has more than {_LONGEST:,} characters. Paste one format."
        raise InputError(message, key="demand.log_format")
    text, dialects = text.encode("utf-8", "backslashreplace").decode().strip(), DIALECTS
    text = re.sub(r"\\\r?\n", "", text)  # Apache continues a line with a backslash
    for name, dialect in DIALECTS.items():
        if keyword := re.match(rf"(?:{dialect.keyword})\s*(?=.*[%$])", text, re.DOTALL):
            text, dialects = text[keyword.end() :], {name: dialect}
            break
    text = re.sub(r"""\\([t"'\\])""", lambda escape: escape[1].replace("t", "\t"), _unquoted(text))
    text = text.removesuffix("\\n").rstrip("\n")
    as_nginx = Template.parse(text)
    readings = {"nginx": (len(as_nginx.variables), as_nginx)}
    readings |= {name: _in_dialect(text, dialect) for name, dialect in dialects.items()}
    name = max(readings, key=lambda name: (bool(readings[name][1].variables), readings[name][0]))
    if not readings[name][1].variables:
        raise InputError(f"{quote(text)} has no $variable or %directive.", key="demand.log_format")
    return name, readings[name][1]


def _unquoted(text: str) -> str:
    """The format without the name and the quotation marks that a server's config has."""
    if match := _NGINX.fullmatch(text) or _NGINX_STRINGS.fullmatch(text):
        strings = re.findall(f"{_QUOTED}|#.*", match[1])
        return "".join(string[1:-1] for string in strings if string[0] != "#")
    if match := _ONE_STRING.fullmatch(text.removesuffix(";")):
        return match[1][1:-1]
    return text


def _in_dialect(text: str, dialect: Dialect) -> tuple[int, Template]:
    """How many directives are whole and known, less those that it cannot take, and the template."""
    for pattern, replacement in dialect.rewrites.items():
        text = re.sub(pattern, replacement, text)
    literals, variables, shapes = [""], list[str](), dict[str, str]()
    known = position = 0
    # HAProxy's %o only sets options, and stands for no value.
    for match in re.finditer(
        f"%%|(?P<nothing>%{{[-+,\\w]*[-+]Q}}o ?)|{dialect.directive.pattern}", text
    ):
        literals[-1] += text[position : match.start()] + "%" * (match[0] == "%%")
        position = match.end()
        if match[0] == "%%" or match["nothing"]:
            continue
        found = dialect.variable(match) or Variable("")
        known += bool(found.name) and not text[position : position + 1].isalpha()
        name = found.name or f"field_{len(variables) + 1}"
        if found.shape:
            shapes.setdefault(name, found.shape)
        literals[-1] += found.before
        variables.append(name)
        literals.append(found.after)
    literals[-1] += text[position:]
    left_over = sum(len(re.findall("%[{<(\\[]", literal)) for literal in literals)
    return known - 2 * left_over, Template(tuple(literals), tuple(variables), shapes)
