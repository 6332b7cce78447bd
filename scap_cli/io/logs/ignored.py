"""Fields without a role that look as if they had one which is empty."""

from collections.abc import Collection, Mapping, Sequence

from scap_cli.errors import InputError, quote, some, warn
from scap_cli.io.logs import values
from scap_cli.io.logs.roles import Test, is_status
from scap_cli.io.logs.spec import Log
from scap_cli.io.logs.values import Field, either

_HOW_OFTEN = r"\b(rates?|hits|counts?|requests|reqs|weight|freq(uency)?|views|downloads)\b"
_A_TIME = either(values.EPOCH, values.DATE_AND_TIME, values.SERIAL_DATE)


def tell_of_ignored(
    ignored: Sequence[Field],
    chosen: Mapping[str, Field],
    barred: Collection[str],
    is_vendors: bool,
    spec: Log,
    place: str,
) -> None:
    """A vendor's other numbers and codes are known to be no size, count or site."""
    url, tests = chosen["object"], dict[str, Test](status=is_status)
    if url.is_mostly(values.URL):
        if spec.key in (None, "host+url") and not url.has_any(lambda text: "://" in text[:20]):
            tests["host"] = _is_host
        if spec.key != "path" and not url.has_any(lambda text: "?" in text):
            tests["query"] = _is_query
    if not is_vendors:
        tests["count"] = _is_count
        tests["time"] = lambda field: field.is_clearly(_A_TIME)
        if "object_size" not in chosen:
            tests["size"] = lambda field: field.is_mostly(values.NUMBER) and not is_status(field)
        if not (spec.node or (spec.clients and "client" in chosen)):
            tests["node"] = _is_site
    for role, test in tests.items():
        names = [f.name for f in ignored if role not in chosen and role not in barred and test(f)]
        # Without a client or a status the rows are likely sums, and counting each once is wrong.
        if names and role == "count" and not {"client", "status"} & set(chosen):
            raise InputError(
                f"the column {quote(names[0])} may say how often an object is requested. Call the "
                f"columns node,object,rate, or name it as the count (--column count={names[0]}), "
                "or remove it.",
                place,
            )
        if names:
            option = f"--column {role}={names[0] if len(names) == 1 else 'NAME'}"
            warn(f"ignoring {some(names, 12)}. If the {role} is there, give {option}", place)


def _is_count(field: Field) -> bool:
    return field.is_called(_HOW_OFTEN) and not field.is_called("sampl")


def _is_host(field: Field) -> bool:
    is_anothers = field.is_called("refer|upstream|remote|client")
    return field.distinct > 1 and field.is_clearly(values.HOST) and not is_anothers


def _is_query(field: Field) -> bool:
    return field.is_clearly(values.QUERY) and not field.is_called("cookie|range|cache")


def _is_site(field: Field) -> bool:
    is_other = field.is_called("country|currency") or field.is_mostly(values.is_cache_word)
    return field.distinct > 1 and field.is_clearly(values.SITE_CODE) and not is_other
