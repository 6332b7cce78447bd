"""What a format of logs states about itself."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from scap_cli.io.logs.cache_status import CacheStatus
from scap_cli.io.logs.syntax.template import Template
from scap_cli.io.logs.values import Kind

# The group of ``site`` where a site is named after an airport.
AIRPORT = "([A-Za-z]{3})"


class Correction(NamedTuple):
    """A cache status of ``before`` is ``after`` if ``field`` fits ``pattern``. Missing is empty."""

    field: str
    pattern: str
    before: CacheStatus
    after: CacheStatus


@dataclass(frozen=True, kw_only=True)
class Format:
    """A format is recognised by the names of its fields, in any syntax, or by its lines.

    Names are compared by their letters and digits alone. A role that ``roles`` does not fill is
    looked for under its usual names.
    """

    name: str
    # Each entry lists fields which, all together, show the format.
    signatures: Sequence[Sequence[str]] = ()
    # The first shows the format. The others read the lines that do not fit it.
    templates: Sequence[Template] = ()
    # Whether its lines often go on with fields of the user's own.
    has_tail: bool = False
    # For a table without a header: the names of its columns in each version, and the kinds of
    # value by which it is known.
    positions: Sequence[Sequence[str]] = ()
    shown_by: Mapping[str, Kind] = field(default_factory=dict)
    # Refuses or warns of sampled lines that fit but may mean something else. It gets the place too.
    check: Callable[[Sequence[str], str], None] | None = None
    # For each role its fields, the best first.
    roles: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # The texts that stand for a missing value.
    missing: Sequence[str] = ("", "-")
    # A regular expression whose group is the name of the site within the field ``node``.
    site: str = ""
    # Whether a line lacks its site if the cache missed.
    sites_only_on_hits: bool = False
    corrections: Sequence[Correction] = ()
    # Whether a flag that is false is left out of a record.
    omits_false: bool = False
    # The fields of a request's own id and of its parent's, where a subrequest has the status.
    ray_ids: tuple[str, str] | None = None
    # A regular expression that the field ``source`` fits if the line is a client's request.
    from_client: str = ""
    # By a field whose name is too plain to mean this in other formats: the values that mark a
    # request of another cache.
    tier_marks: Mapping[str, str] = field(default_factory=dict)
    # Whether a URL with a scheme is split into host and URL unless ``key`` says otherwise.
    splits_urls: bool = False
    # Whether the path is logged without its first slash.
    relative_paths: bool = False
    # Whether ``count`` is a rate, which need not be whole.
    rates: bool = False
