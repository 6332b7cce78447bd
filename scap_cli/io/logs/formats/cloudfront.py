"""Amazon CloudFront's standard logs as W3C, JSON, text or Parquet, and its real-time logs.

An edge location such as FRA50-C1 starts with the code of an airport. ``cs(Host)`` is the name of
the distribution, and ``x-host-header`` the host that the client asked for; real-time logs have them
the other way round. ``x-edge-result-type`` says Error if the viewer left early, while
``x-edge-response-result-type`` keeps the cache's answer.
"""

from dataclasses import replace

from scap_cli.io.logs import values
from scap_cli.io.logs.cache_status import CacheStatus
from scap_cli.io.logs.formats.format import AIRPORT, Correction, Format
from scap_cli.io.logs.formats.w3c import W3C

# The fields of a real-time log, which has no header. Later versions have s-ip after c-ip.
_REAL_TIME = (
    "timestamp c-ip {} time-to-first-byte sc-status sc-bytes cs-method cs-protocol cs-host "
    "cs-uri-stem cs-bytes x-edge-location x-edge-request-id x-host-header time-taken "
    "cs-protocol-version c-ip-version cs-user-agent cs-referer cs-cookie cs-uri-query "
    "x-edge-response-result-type x-forwarded-for ssl-protocol ssl-cipher x-edge-result-type "
    "fle-encrypted-fields fle-status sc-content-type sc-content-len sc-range-start sc-range-end "
    "c-port x-edge-detailed-result-type c-country"
)

CLOUDFRONT = Format(
    name="CloudFront",
    signatures=[["x-edge-location", "cs-uri-stem"]],
    roles={
        **W3C.roles,
        "node": ["x-edge-location"],
        "host": ["x-host-header", "cs-host"],
        "time": ["timestamp(ms)", "timestamp", "time"],
        "forwarded": ["x-forwarded-for"],
        "content_length": ["sc-content-len"],
        "range_start": ["sc-range-start"],
        "range_end": ["sc-range-end"],
        "cache_status": ["x-edge-response-result-type", "x-edge-result-type"],
    },
    site=f"^{AIRPORT}[0-9-]",
    corrections=[
        Correction(field, "^OriginShieldHit$", CacheStatus.HIT, CacheStatus.MISS)
        for field in ("x-edge-detailed-result-type", "x-edge-result-type")
    ],
)
REAL_TIME = replace(
    CLOUDFRONT,
    signatures=[["x-edge-location", "cs-uri-stem", "c-ip-version"]],
    positions=[_REAL_TIME.format(added).split() for added in ("", "s-ip")],
    shown_by={
        "sc-status": values.CODE,
        "cs-method": values.METHOD,
        "cs-uri-stem": values.URL,
        "x-edge-location": values.SITE_CODE,
        "x-edge-response-result-type": values.is_cache_word,
        "x-edge-result-type": values.is_cache_word,
        "c-port": values.WHOLE,
    },
    roles={**CLOUDFRONT.roles, "host": ["cs-host", "x-host-header"]},
)
