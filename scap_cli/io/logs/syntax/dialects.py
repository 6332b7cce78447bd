"""The directives of each server's format string, under the names of nginx's variables.

So one table of roles serves them all. A directive that is not listed gets its position as a name,
and is judged by its values.
"""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

_NOT_A_WORD = re.compile(r"\W")
# The parts of a time that Apache can add to a strftime format.
_FRACTIONS = ("msec_frac", "usec_frac")


class Variable(NamedTuple):
    """``before`` and ``after`` are what the server writes around the value."""

    name: str
    shape: str = ""
    before: str = ""
    after: str = ""


class Dialect(NamedTuple):
    """``rewrites`` are applied first. ``variable`` is None for a directive of no known meaning."""

    keyword: str  # what starts the format in the server's config
    directive: re.Pattern[str]
    variable: Callable[[re.Match[str]], Variable | None]
    rewrites: Mapping[str, str] = {}


def _names(table: str) -> dict[str, str]:
    """From ``name=directive,directive ...``."""
    pairs = (each.split("=") for each in table.split())
    return {directive: name for name, directives in pairs for directive in directives.split(",")}


def _header(is_response: bool, name: str) -> Variable:
    return Variable(f"{'sent_' * is_response}http_{_NOT_A_WORD.sub('_', name.lower())}")


def _strftime(form: str) -> Variable:
    """Its words follow from the format. %c is "Thu May 28 20:26:40 2026"."""
    words = len(form.replace("%c", "a b d T Y").replace("%r", "T p").split())
    return Variable("time_text", r"[ \t]+".join([r'[^ \t"\]]+'] * max(1, words)))


def _listed(names: Mapping[str, str], directive: str) -> Variable | None:
    return Variable(names[directive]) if directive in names else None


_APACHE = _names(
    "remote_addr=a,h body_bytes_sent=b,B bytes_sent=O server_protocol=H request_method=m "
    "server_port=p request=r status=s remote_user=u uri=U server_name=v host=V ident=l "
    "request_time=D,T"
)
_APACHE_VALUES = _names(
    "cache_status=cache-status varnish_handling=varnish:handling varnish_hitmiss=varnish:hitmiss "
    "varnish_side=varnish:side"
)


def _apache(match: re.Match[str]) -> Variable | None:
    argument, letter = match["argument"] or "", match["code"]
    if letter in "io":
        return _header(letter == "o", argument)
    if letter == "V" and argument:  # a variable of Fastly's, perhaps inside a function
        inner = re.sub(r"^(?:json\.escape|cstr_escape)\((.*)\)$", r"\1", argument)
        return Variable(_NOT_A_WORD.sub("_", inner.lower()).strip("_"))
    if letter in "ah" and argument == "c":  # the peer, which may be a proxy
        return Variable("peer_addr")
    if letter in "ex":
        return _listed(_APACHE_VALUES, argument.lower())
    if letter == "t" and not argument:
        return Variable("time_local", before="[", after="]")
    if letter == "t":
        is_part = argument.rpartition(":")[2] in _FRACTIONS or argument == "%z"
        return None if is_part else _strftime(argument)
    if letter == "s" and ">" not in match[0] and "%>s" in match.string:
        return Variable("original_status")
    return (
        Variable("query_string", r'(?:\?[^ \t"]*)?') if letter == "q" else _listed(_APACHE, letter)
    )


_SQUID = _names(
    "msec=ts remote_addr=>a remote_host=>A request_method=rm,>rm url=ru,>ru request_uri=rp,>rp "
    "host=>rd server_version=rv,>rv status=>Hs,Hs upstream_status=<Hs bytes_sent=<st "
    "cache_result=Ss hierarchy=Sh remote_user=un,ul,ui request_time=tr content_type=mt "
    "upstream_addr=<a,<A request_length=>st server_addr=la,>la"
)


def _squid(match: re.Match[str]) -> Variable | None:
    argument, code = match["argument"] or match["late"] or "", match["code"]
    if code in (">h", ">ha", "<h") and argument:
        return _header(code == "<h", argument)
    if code in ("tl", "tg"):
        return _strftime(argument) if argument else Variable("time_local")
    if _SQUID.get(code) == "status":
        return Variable("status", "[0-9]{1,3}")
    return _listed(_SQUID, code)


_TRAFFIC_SERVER = _names(
    "msec=cqtq,cqts time_local=cqtn date=cqtd time=cqtt remote_addr=chi cache_result=crc "
    "status=pssc upstream_status=sssc bytes_sent=psql body_bytes_sent=pscl request_method=cqhm "
    "request=cqtx url=cquuc request_url=cqu,cquc,pqu,pquc,cluc uri=cquup path=cqup,pqup "
    "host=cquuh "
    "remote_user=caun upstream_name=shn,pqsn upstream_addr=shi,pqsi,nhi server_addr=hii,phi "
    "request_time=ttms request_length=cqql"
)


def _traffic_server(match: re.Match[str]) -> Variable | None:
    if match["argument"] and match["code"] in ("cqh", "ecqh", "psh", "epsh"):
        return _header(match["code"].endswith("psh"), match["argument"])
    if match["argument"] and match["code"] in ("ssh", "essh"):
        return Variable(f"upstream_{_header(False, match['argument']).name}")
    return _listed(_TRAFFIC_SERVER, match["code"])


_ENVOY = _names(
    "body_bytes_sent=BYTES_SENT request_length=BYTES_RECEIVED server_protocol=PROTOCOL "
    "remote_addr=DOWNSTREAM_REMOTE_ADDRESS,DOWNSTREAM_REMOTE_ADDRESS_WITHOUT_PORT "
    "request_time=DURATION request_uri=PATH upstream_addr=UPSTREAM_HOST "
    "request_method=:METHOD request_uri=:PATH,X-ENVOY-ORIGINAL-PATH host=:AUTHORITY"
)


def _envoy(match: re.Match[str]) -> Variable | None:
    code, argument = match["code"], (match["argument"] or "").partition("?")[0]
    if code.startswith("START_TIME"):
        return _strftime(match["argument"] or "")
    if code == "REQ_WITHOUT_QUERY" and _ENVOY.get(argument.upper()) == "request_uri":
        return Variable("uri")
    if code in ("REQ", "REQUEST_HEADER", "REQ_WITHOUT_QUERY"):
        return _listed(_ENVOY, argument.upper()) or _header(False, argument)
    if code in ("RESP", "RESPONSE_HEADER"):
        return _header(True, argument)
    if code == "RESPONSE_CODE":
        return Variable("status", "[0-9]{1,3}")
    return _listed(_ENVOY, code) or Variable(code.lower().replace("downstream_local", "server"))


_HAPROXY = _names(
    "remote_addr=ci,src remote_port=cp time_local=t,tr,T,Tl,trg,trl msec=Ts bytes_sent=B "
    "request=r request_method=HM,method request_uri=HU,url,pathq uri=HP,HPO,path "
    "server_protocol=HV frontend=f,ft backend=b backend_server=s server_addr=fi upstream_addr=si "
    "request_length=U cache_hit=res.cache_hit args=query"
)


def _haproxy(match: re.Match[str]) -> Variable | None:
    code, options = match["code"] or match["sample"].partition(",")[0], match["options"] or ""
    found = _listed(_HAPROXY, code)
    if header := re.fullmatch(r"(?:(res)\.|req\.)?f?hdr\((.*)\)", code):
        found = _header(bool(header[1]), header[2])
    elif code in ("hr", "hs"):  # without captures there is nothing, and no space either
        return Variable(f"captures_{code}", r"(?:\{[^}]*\} ?|- )?")
    elif code in ("hrl", "hsl"):
        return Variable(f"captures_{code}", r'(?: (?:"[^"]*"|[^ "]+))*?')
    elif code == "HQ":
        found = Variable("query_string", r'(?:\?[^ \t"]*|-)?')
    elif code == "ST":
        return Variable("status", "[0-9]{3}|-1|0")
    is_text = found is not None and not re.match(
        "time|msec|.*(?:_port|bytes_sent|length)$", found.name
    )
    is_quoted = "+Q" in options or ("{+Q}o" in match.string and "-Q" not in options and is_text)
    return (found or Variable(""))._replace(before='"', after='"') if is_quoted else found


_HTTP_LOG = (
    "%ci:%cp [%tr] %ft %b/%s %TR/%Tw/%Tc/%Tr/%Ta %ST %B %CC %CS %tsc %ac/%fc/%bc/%sc/%rc %sq/%bq "
    "%hr %hs %{+Q}r"
)
DIALECTS = {
    "Apache": Dialect(
        r"(?i:LogFormat|CustomLog\s+\S+)(?=\s+[\"'])",
        re.compile(
            r"%[<>]?!?[0-9,]*(?:\{(?P<argument>(?:\\.|[^}\\])*)\})?[<>]?(?P<code>\^\w\w|[A-Za-z])"
        ),
        _apache,
        # A time may go on in the next directive, with the time of day, a fraction or the zone.
        {
            r"\}t([.,]?)%\{(?=[mu]sec_frac\}t)": r"\1",
            r"\}t([ \t.,:T]?)%\{(?=%[HIRTXzZ][^}]*\}t)": r"\1",
        },
    ),
    "Squid": Dialect(
        r"logformat\s+[\w-]+",
        re.compile(
            r"""%["'#/\[]?-?[0-9]*(?:\.[0-9]+)?(?:\{(?P<argument>[^}]*)\})?(?:http::)?"""
            r"(?P<code>(?:\w+::)?[<>]{0,2}[A-Za-z_]+)(?:\{(?P<late>[^}]*)\})?"
        ),
        _squid,
        {r"(%[0-9]*ts)\.%[0-9]*tu": r"\1"},
    ),
    "Traffic Server": Dialect(
        r"-?\s*format\s*[:=]|<Format\s*=",
        re.compile(r"%<(?:\{(?P<argument>[^}]*)\})?(?P<code>\w+)(?:\[[-0-9:]*\])?>"),
        _traffic_server,
    ),
    "Envoy": Dialect(
        r"(?:inline_string|text_format|accessLogFormat)\s*:",
        re.compile(r"%(?P<code>[A-Z][A-Z_0-9]+)(?:\((?P<argument>[^)]*)\))?(?::[0-9]+)?%"),
        _envoy,
    ),
    "HAProxy": Dialect(
        "log-format",
        re.compile(
            r"%(?:\([\w:]*\))?(?:\{(?P<options>[-+][-+,\w]*)\})?"
            r"(?:(?P<code>[A-Za-z]+)|\[(?P<sample>[^\]]*)\])"
        ),
        _haproxy,
        {
            r"\$\{?HAPROXY_HTTPS?_LOG_FMT\}?": _HTTP_LOG,
            r"\\ ": " ",
            r"(%h[rs]) ": r"\1",
            r" (%h[rs]l)": r"\1",
            r"(%Ts)\.%ms": r"\1",
        },
    ),
}
