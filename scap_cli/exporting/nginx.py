"""The config of an nginx."""

import math
from collections.abc import Iterator

from scap_cli.caching.servers import SERVERS
from scap_cli.errors import quote, warn
from scap_cli.exporting.site import Key, Site, Treatment, filled

START = 'nginx -p "$PWD" -c nginx.conf'
# A key takes this many bytes of the zone. When the zone is full, nginx evicts to make room in it.
_KEY_BYTES = 128
_BLOCK = SERVERS["nginx"].block
# The zone has room for this many times the objects of the mean size that fit, since a cache holds
# smaller ones. With ``min_uses`` it is the second factor larger, for the counts. Both are assumed.
_SPARE_KEYS, _COUNTED_KEYS = 4, 8
# In bytes. Memory that a zone does not use costs little, so up to the second size it is made for
# the worst case. Where no mean size is known, it is up to the third.
_LEAST_ZONE, _CHEAP_ZONE, _LARGEST_GUESS = 8 << 20, 64 << 20, 1 << 30
# Each map takes one parameter out of a query, so a key loses this many at most.
_MOST_DROPPED = 8
# A key of a map must fit in a bucket of its hash table.
_LONGEST_LISTED, _BUCKET_SPARE = 2000, 32


def files_for(site: Site) -> dict[str, str]:
    names = {site.default: "@default", Treatment(0): "@pass"}
    for _, treatment in site.rules:
        names.setdefault(treatment, f"@rule{len(names) - 1}")
    listed = _listed(site)
    longest = max(map(len, listed), default=0) + _BUCKET_SPARE
    config = filled(
        "nginx.conf",
        node=site.json_name,
        start=START,
        address=site.address,
        upstream=site.upstream,
        storage=site.storage,
        zone=_zone_bytes(site),
        has_rules=site.rules,
        rules="\n".join(f'"~{pattern}" {names[each]};' for pattern, each in site.rules),
        url_maps="\n".join(_url_maps(site.key)),
        largest_body=site.largest_body,
        above_largest_body=_above(site.largest_body),
        limits_slices=site.caches.slice and site.max_size is not None,
        above_max_size=_above(site.max_size or 0),
        copies_down=site.copies_down,
        asks_a_cache=site.asks_a_cache,
        min_uses=site.caches.min_uses,
        is_listed=site.urls is not None,
        is_cache=site.urls is None,
        bucket_size=max(256, 1 << (4 * longest).bit_length()),
        buckets=max(2048, 4 * len(listed)),
        locations="\n".join(_location(site, *each) for each in names.items() if each[0].lifetime),
    )
    contents = {"urls.map": "".join(f'"{url}" 1;\n' for url in listed)}
    return {"nginx.conf": config} | (contents if site.urls is not None else {})


def _location(site: Site, treatment: Treatment, name: str) -> str:
    return filled(
        "nginx-location.conf",
        name=name,
        seconds=math.ceil(treatment.lifetime),
        statuses="200 206" if site.caches.slice else "200",
        overrides=treatment.overrides,
        heeds_origin=not treatment.overrides,
        revalidates=treatment.revalidates,
        slice=site.caches.slice_bytes,
        key="$host" * site.key.has_host + "$scap_url" + "$slice_range" * bool(site.caches.slice),
        asks_a_cache=site.asks_a_cache,
    )


def _listed(site: Site) -> list[str]:
    """A map ignores case, and refuses a key twice."""
    urls = list(dict.fromkeys(url.lower() for url in site.urls or ()))
    if too_long := sum(len(url) > _LONGEST_LISTED for url in urls):
        warn(f"URLs above {_LONGEST_LISTED:,} characters ({too_long:,}) are not stored by nginx.")
    return [url for url in urls if len(url) <= _LONGEST_LISTED]


def _zone_bytes(site: Site) -> int:
    per_object = _KEY_BYTES * (_COUNTED_KEYS if site.caches.min_uses > 1 else 1)
    keys = site.storage // _BLOCK if site.urls is None else len(site.urls)
    worst, enough = _LEAST_ZONE + per_object * keys, _LARGEST_GUESS
    if site.mean_size:
        piece = min(site.mean_size, site.caches.slice_bytes or site.mean_size, site.largest_body)
        enough = max(_CHEAP_ZONE, _SPARE_KEYS * per_object * site.storage // max(piece, _BLOCK))
    elif worst > enough:
        warn(
            f"the key zone of {quote(site.node)} has room for {enough // per_object:,} objects. If "
            "its storage holds more, give their size as --mean-size."
        )
    return min(worst, enough)


def _url_maps(key: Key) -> Iterator[str]:
    """They make ``$scap_url``, the part of the key after the host."""
    source = "$request_uri"
    for step in range(_MOST_DROPPED if key.dropped and key.has_query else 0):
        dropped = f'"~^([^?]*[?](?:[^&]*&)*?){key.dropped_parameter}(?:&|$)(.*)" $1$2;'
        yield f"map {source} $scap_url{step} {{ default {source}; {dropped} }}"
        source = f"$scap_url{step}"
    cut = '"~^(.*?)[?&]*$" $1; ' * bool(key.dropped) if key.has_query else '"~^([^?]*)" $1; '
    yield f"map {source} $scap_url {{ default {source}; {cut}}}"


def _above(number: int) -> str:
    """A regular expression for the whole numbers above this one."""
    digits = str(number)
    higher = [
        f"{digits[:place]}[{int(digit) + 1}-9][0-9]{{{len(digits) - place - 1}}}"
        for place, digit in enumerate(digits)
        if digit != "9"
    ]
    return f"(?:{'|'.join([f'[0-9]{{{len(digits) + 1},}}', *higher])})"
