"""What a cache says that it did with a request, in each vendor's words.

The words of all vendors share one table, since none has two meanings. An outdated copy that was
sent from the cache counts as a hit, and a hit in another tier does not.
"""

import re
from enum import IntEnum
from functools import lru_cache

import numpy as np
import polars as pl

from scap_cli.base.arrays import Array


class CacheStatus(IntEnum):
    HIT = 0
    MISS = 1
    EXPIRED = 2  # the cache had an outdated copy, and fetched the body again
    REVALIDATED = 3  # it had one, and the origin confirmed it with a 304
    PASS = 4  # the answer could not be cached
    OTHER = 5


_WORDS = {
    CacheStatus.HIT: "hit stale updating stream_hit hit-stale hitstale tcp_hit tcp_mem_hit "
    "tcp_disk_hit tcp_ims_hit tcp_inm_hit tcp_offline_hit tcp_negative_hit tcp_stale_hit "
    "tcp_refresh_fail_old tcp_refresh_fail_hit tcp_ref_fail_hit remote_hit response_from_cache "
    "byte_range_caching tcp_remote_hit",
    CacheStatus.MISS: "miss originshieldhit tcp_miss tcp_ims_miss tcp_swapfail_miss tcp_swapfail "
    "response_sent_by_backend",
    CacheStatus.EXPIRED: "expired tcp_refresh_modified tcp_refresh_miss tcp_expired_miss",
    CacheStatus.REVALIDATED: "revalidated revalidate refreshhit tcp_refresh_unmodified "
    "tcp_refresh_hit response_from_cache_validated",
    CacheStatus.PASS: "bypass dynamic pass pipe hitpass hitmiss tcp_client_refresh_miss "
    "tcp_client_refresh tcp_tunnel config_nocache cache_noconfig private_nostore uncacheable",
    CacheStatus.OTHER: "synth hit-synth none upgrade unknown ignored deferred invalidate fetch "
    "redirect limitexceeded capacityexceeded constructed partial_hit n/a tag_none icp_query "
    "tcp_denied tcp_denied_reply tcp_refresh tcp_refresh_fail_err",
}
_BY_WORD = {word: status for status, words in _WORDS.items() for word in words.split()}
FLAGS = dict.fromkeys(("1", "true", "yes"), CacheStatus.HIT)
FLAGS |= dict.fromkeys(("0", "false", "no"), CacheStatus.MISS)
# The first that fits holds. Apache writes a sentence, or its reason for not storing an answer.
_PATTERNS = {
    r"(?:bg-)?error.*|(?:err|udp|none)_.*|\w+_redirect|\w+generatedresponse|\w+executionerror"
    r"|cache invalidated.*"
    r"|(?:client|backend|failed|denied|throttled|load_balancer)_\w+": CacheStatus.OTHER,
    r"[a-z-]+-refresh(?:-.*)?|conditional cache hit.*": CacheStatus.REVALIDATED,
    r"conditional cache miss.*": CacheStatus.EXPIRED,
    r"cache miss: cache unwilling.*|response status [0-9]{3}|.*not cacheable|broken expires.*"
    r"|(?:cache-control: \S+|r->no_cache) present|query string present .*|no last-modified.*"
    r"|authorization required|vary header contains.*|http status 304 .*": CacheStatus.PASS,
    r"cache hit.*": CacheStatus.HIT,
    r"cache miss.*": CacheStatus.MISS,
}
# What Squid and Fastly add to a word, and what follows it in Squid's field or in X-Cache.
_EXTRAS = re.compile(r"(?<=^tcp)_cf|(?:_ignored|_timedout|_aborted)+$|-cluster|-wait")
_AFTER_THE_WORD = re.compile(r"(?<=[a-z]{3})(?:[/:]\S*| from .*| \(.*)$")
_FORWARD_REASONS = dict.fromkeys(("uri-miss", "vary-miss", "miss", "partial"), CacheStatus.MISS)
_FORWARD_REASONS |= dict.fromkeys(("bypass", "method", "request"), CacheStatus.PASS)
_FORWARD_REASONS["stale"] = CacheStatus.EXPIRED
# Parameters of RFC 9211 that differ from line to line and do not change the class.
_VARYING = r'; *(?:ttl|key|detail)=(?:"(?:[^"\\]|\\.)*"|[^;,]*)'
_LONGEST = 500


@lru_cache(maxsize=4096)
def status_in(text: str, is_not_modified: bool = False) -> CacheStatus | None:
    """None for a word that no vendor is known to write. Of a list the last is the user's cache.

    Only RFC 9211 needs to know whether the client's own answer was a 304.
    """
    text = text[-_LONGEST:].strip().casefold()
    for pattern, status in _PATTERNS.items():
        if (
            "," not in text.partition(" ")[0]
            and " from " not in text
            and re.fullmatch(pattern, text)
        ):
            return status
    unquoted = re.sub('"[^"]*"', "", re.sub(r'\\x22|\\"', '"', text)) or text.strip('"')
    members = [each.strip() for each in unquoted.split(",")]
    last = next((each for each in members if each.endswith(" from child")), members[-1])
    if ";" in last:
        return _by_parameters(last, is_not_modified)
    word = _EXTRAS.sub("", _AFTER_THE_WORD.sub("", last))
    if word in _BY_WORD or word in ("", "-"):
        return _BY_WORD.get(word, CacheStatus.OTHER)
    return None if word == text else status_in(word)


def _by_parameters(member: str, is_not_modified: bool) -> CacheStatus | None:
    """A member of RFC 9211's Cache-Status. Without fwd-status the client's status stands for it."""
    pairs = (each.strip().partition("=") for each in member.split(";")[1:])
    parameters = {name: value for name, _, value in pairs}
    if parameters.get("hit", "?0") != "?0":
        return CacheStatus.HIT
    if (reason := parameters.get("fwd")) is None:
        is_known = set(parameters) <= {"hit", "ttl", "key", "detail", "stored", "collapsed"}
        return CacheStatus.OTHER if is_known else None
    is_confirmed = parameters.get("fwd-status", "304" * is_not_modified) == "304"
    if is_confirmed and reason in ("stale", "request"):
        return CacheStatus.REVALIDATED
    return _FORWARD_REASONS.get(reason)


def classify(texts: pl.Series, is_not_modified: Array) -> tuple[Array, pl.Series]:
    """The class of each text, and whether its word is unknown. Python reads each distinct one."""
    texts = texts.fill_null("")
    if (distinct := texts.unique()).str.contains(";", literal=True).any():
        texts = texts.str.replace_all(_VARYING, ";ttl")
        distinct = texts.unique()
    table = np.full((len(distinct), 2), -1, np.int8)
    for row, text in enumerate(distinct):
        for column in (0, 1):
            found = FLAGS.get(text.strip().casefold(), status_in(text, bool(column)))
            table[row, column] = -1 if found is None else found
    rows = texts.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.intp)
    classes = table.ravel()[2 * rows + is_not_modified]
    is_unknown = classes < 0
    classes[is_unknown] = CacheStatus.OTHER
    return classes, pl.Series(is_unknown)
