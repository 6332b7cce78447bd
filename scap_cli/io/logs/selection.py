"""Rules that read further fields. Most leave out lines: by ``where``, or those between tiers."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from scap_cli.errors import InputError, quote, suggest
from scap_cli.io.logs.assignment import Roles, find_field
from scap_cli.io.logs.cache_status import CacheStatus
from scap_cli.io.logs.formats.format import AIRPORT, Correction, Format
from scap_cli.io.logs.rows import Reason, Section
from scap_cli.io.logs.spec import split_condition
from scap_cli.io.logs.values import squash

_TRUE, _FALSE = "^(?i:true|1|yes)$", "^(?i:false|0|no)$"
# By the end of a field's name, in any format: the values that mark a request of another cache.
_TIER_MARKS = {
    "isedge": _FALSE,  # Fastly
    "fastlyff": r"^[^-(]",
    "visitsthisservice": "^[1-9]",
    "isreceivedfromclient": _FALSE,  # Azure Front Door
    "isreceivedfromclientb": _FALSE,
    "ismidgress": "^(?i:[1-9]|true)",  # Akamai
    "workersubrequest": _TRUE,  # Cloudflare
    "parentrayid": "[1-9a-fA-F]",
    "clientrequestsource": "^(?:[^eu-]|e[^y]|u[^n])",  # neither eyeball nor unknown
    "varnishside": "^b$",
}
# varnishncsa leaves these blank on the lines of a backend.
_VARNISH_STATUSES = ("varnishhandling", "varnishhitmiss")


class Exclusion(NamedTuple):
    """A line is skipped if its ``field`` fits ``pattern``, or with ``unless`` if it does not.

    A missing value is the empty text. ``classes`` of the cache status count as fitting too.
    """

    field: str
    pattern: str
    unless: bool
    reason: Reason
    classes: tuple[CacheStatus, ...] = ()

    def excludes(self, texts: pl.Series, classes: pl.Series | None) -> pl.Series:
        fits = texts.fill_null("").str.contains(self.pattern)
        if self.classes and classes is not None:
            fits = classes.is_in(self.classes)
        return fits != self.unless


class Rules(NamedTuple):
    """Those that hold for one section, with the names that its own fields have."""

    exclusions: list[Exclusion]
    corrections: list[Correction]
    ray_ids: tuple[str, ...]

    @classmethod
    def of(
        cls, section: Section, form: Format, roles: Roles, where: Sequence[str], place: str
    ) -> "Rules":
        corrections = []
        for each in form.corrections if "cache_status" in roles.fields else ():
            # A flag that is seldom true may be in none of the first records.
            is_unseen = form.omits_false and section.sparse and not re.search(each.pattern, "")
            if name := find_field(section.fields, each.field) or each.field * is_unseen:
                corrections.append(each._replace(field=name))
        rays = tuple(
            filter(None, (find_field(section.fields, name) for name in form.ray_ids or ()))
        )
        return cls(
            _exclusions(section, form, roles, where, place), corrections, rays * (len(rays) == 2)
        )

    @property
    def fields(self) -> dict[str, str]:
        """By the name of its column, each field that the rules read as it is logged."""
        fields = {f"exclusion{index}": each.field for index, each in enumerate(self.exclusions)}
        fields |= {f"correction{index}": each.field for index, each in enumerate(self.corrections)}
        return fields | dict(zip(("ray", "parent"), self.ray_ids, strict=False))

    @property
    def source(self) -> str:
        """The field that marks the requests of clients, if any does."""
        return next((each.field for each in self.exclusions if each.reason == Reason.INTERNAL), "")


def _exclusions(
    section: Section, form: Format, roles: Roles, where: Sequence[str], place: str
) -> list[Exclusion]:
    """A condition on a vendor's mark replaces the rule for all such marks."""
    wanted: dict[tuple[str, bool], list[str]] = {}
    for name, is_equal, value in map(split_condition, where):
        # A line may have any one of several values that are asked of the same field.
        wanted.setdefault((name, is_equal), []).append(value)
    chosen = [
        _condition(name, is_equal, values, section, form, roles, place)
        for (name, is_equal), values in wanted.items()
    ]
    marks = _marks(section.fields, form, roles.fields)
    if {each.field for each in marks} & {each.field for each in chosen if not each.classes}:
        marks = []
    if form.from_client:
        marks.append(Exclusion(roles.fields["source"], form.from_client, True, Reason.INTERNAL))
    return chosen + marks


def _marks(fields: Sequence[str], form: Format, roles: Mapping[str, str]) -> list[Exclusion]:
    marks = [
        Exclusion(name, pattern, False, Reason.INTERNAL)
        for name in fields
        for end, pattern in {**_TIER_MARKS, **form.tier_marks}.items()
        if squash(name).endswith(squash(end))
    ]
    if not marks and squash(status := roles.get("cache_status", "")) in _VARNISH_STATUSES:
        return [Exclusion(status, "^-?$", False, Reason.INTERNAL)]
    return marks


def _condition(
    name: str,
    is_equal: bool,
    values: list[str],
    section: Section,
    form: Format,
    roles: Roles,
    place: str,
) -> Exclusion:
    own = (
        None
        if name in roles.fields and name not in section.fields
        else find_field(section.fields, name)
    )
    if (field := own or roles.fields.get(name)) is None:
        remedy = suggest(name, [*section.fields, *roles.fields])
        raise InputError(f"--where names {quote(name)}, which is no field or role. {remedy}", place)
    texts = ["-?" if value in ("", "-") else pl.escape_regex(value) for value in values]
    pattern = f"(?:{'|'.join(texts)})"
    role = next((role for role, its in roles.fields.items() if its == field), "")
    role = name if own is None else role
    if role != "object" and role != "query":
        pattern = f"(?i:{pattern})"
    if own is None and role in roles.request_lines:
        pattern = f"{pattern} .*" if role == "method" else rf"\S+ {pattern}(?: HTTP/\S+)?"
    pattern = rf"^\s*(?:{pattern})\s*$"
    if role == "node" and form.site:  # a site's code stands for each of its servers
        pattern += "|" + form.site.replace(AIRPORT, f"(?i:{'|'.join(texts)})")
    classes = [CacheStatus.__members__.get(value.upper()) for value in values]
    known = tuple(each for each in classes if each is not None)
    by_class = known if name == "cache_status" and len(known) == len(values) else ()
    return Exclusion(field, pattern, is_equal, Reason.UNSELECTED, by_class)
