"""The request logs of Google Cloud's load balancers, Cloud CDN and Media CDN.

A ``cacheId`` such as FRA-0a0a starts with the code of an airport. In Cloud CDN a miss may have
none. Media CDN lists the caches that a request passed, and the user's is the last.
"""

from scap_cli.io.logs.cache_status import CacheStatus
from scap_cli.io.logs.formats.format import AIRPORT, Correction, Format

GOOGLE_CLOUD = Format(
    name="Google Cloud",
    signatures=[["httpRequest.requestUrl"]],
    roles={
        "object": ["httpRequest.requestUrl"],
        "node": ["jsonPayload.cacheId"],
        "client": ["httpRequest.remoteIp"],
        "method": ["httpRequest.requestMethod"],
        "status": ["httpRequest.status"],
        "size": ["httpRequest.responseSize"],
        "time": ["timestamp"],
        "range": ["jsonPayload.rangeHeader"],
        "cache_status": [
            "jsonPayload.cacheStatus",
            "jsonPayload.statusDetails",
            "httpRequest.cacheHit",
        ],
    },
    site=f"(?:^|[, ]){AIRPORT}(?:[0-9-][^,]*)?$",
    sites_only_on_hits=True,
    corrections=[
        Correction("httpRequest.cacheHit", "true", CacheStatus.MISS, CacheStatus.HIT),
        Correction("httpRequest.cacheLookup", "^(?:false)?$", CacheStatus.MISS, CacheStatus.PASS),
        Correction(
            "httpRequest.cacheValidatedWithOriginServer",
            "true",
            CacheStatus.HIT,
            CacheStatus.REVALIDATED,
        ),
    ],
    tier_marks={"resource.type": "EdgeCacheOrigin$"},
    omits_false=True,
    splits_urls=True,
)
