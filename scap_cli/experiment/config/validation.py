"""Checking data against a model, with one message in the config's own terms."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from scap_cli.base.settings import SubkeyError
from scap_cli.errors import InputError, quote, suggest
from scap_cli.experiment.config.ranges import looks_like_range
from scap_cli.io.networks.reading import Catalog, NetworkFile, network_keys

Model = TypeVar("Model", bound=BaseModel)

_BOUNDS = {"ge": "{} or more", "gt": "more than {}", "le": "{} or less", "lt": "less than {}"}
_MAPPING = "a mapping such as {key: value}"
_EXPECTED = {
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text",
    "tuple": "a list",
    "dict": _MAPPING,
    "model": _MAPPING,
}


def validated(model: type[Model], data: Mapping[str, object]) -> Model:
    """Raises an ``InputError`` that names the dotted key at fault."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        error = failure.errors(include_url=False)[0]
    path: list[str] = []
    inside: object = data
    for position, part in enumerate(error["loc"], start=1):
        # Pydantic also lists the member of a union that it tried, which the user never wrote.
        missing = error["type"] == "missing" and position == len(error["loc"])
        if isinstance(inside, dict) and part in inside:
            inside = inside.get(part)
        elif isinstance(inside, list) and isinstance(part, int):
            inside = inside[part]
        elif not missing:
            continue
        path.append(str(part))
    subkey, message = _explain(error)
    raise InputError(message, key=".".join(path + subkey))


def network_spec(name: str, **keys: str | None) -> NetworkFile | Catalog:
    """The validated ``topology`` for a file or for ``catalog:NAME``."""
    data = network_keys(name, **keys)
    return validated(Catalog, data) if data["kind"] == "catalog" else validated(NetworkFile, data)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Give an error that knows only a key of ``demand`` the flag that stands for that key."""
    try:
        yield
    except InputError as error:
        if error.place:
            raise
        key = error.key.removeprefix("demand").strip(".").partition(".")[0]
        flags = {"": "LOG", "path": "LOG", "columns": "--column"}
        raise InputError(error.message, flags.get(key, f"--{key.replace('_', '-')}")) from None


def _explain(error: ErrorDetails) -> tuple[list[str], str]:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    if isinstance(cause := context.get("error"), SubkeyError):
        return [cause.key], str(cause)
    if kind == "missing":
        return [], "the key is missing. Add it; `scap init` prints an example."
    if kind == "union_tag_not_found":
        return [], "'kind' is missing. Add it; `scap list` shows the kinds."
    if kind == "union_tag_invalid":
        kinds = context["expected_tags"].split("'")[1::2]
        return ["kind"], f"unknown kind {quote(context['tag'])}. {suggest(context['tag'], kinds)}"
    if value is None:
        return [], "the value is empty. Give one, or remove the key."
    if looks_like_range(value):
        return [], f"{quote(value)} is a range. Put it under 'sweep', or give it to --vary."
    if kind == "value_error":
        return [], str(cause)
    if kind == "literal_error":
        choices = context["expected"].split("'")[1::2]
        return [], f"{quote(value)} is not a choice here. {suggest(value, choices)}"
    for name, wording in _BOUNDS.items():
        if name in context:
            return (
                [],
                f"{quote(value)} is out of range. Use {wording.format(f'{context[name]:g}')}.",
            )
    if kind == "too_short":
        return [], "the list is empty. Add an item."
    if kind == "int_parsing_size":
        return [], f"{quote(value)} is out of range. Use 1e+18 or less."
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return [], f"{quote(value)} does not fit here. Write {expected}."
    return [], f"{error['msg']}. Correct {quote(value)}."
