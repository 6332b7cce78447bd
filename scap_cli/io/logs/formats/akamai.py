"""Akamai's DataStream 2. A field without a value may be left out of a record."""

from scap_cli.io.logs.cache_status import CacheStatus
from scap_cli.io.logs.formats.format import Correction, Format

AKAMAI = Format(
    name="Akamai DataStream",
    signatures=[["reqPath", "cliIP"], ["reqPath", "reqTimeSec"], ["reqPath", "reqHost"]],
    roles={
        "object": ["reqPath"],
        "query": ["queryStr"],
        "host": ["reqHost"],
        "client": ["cliIP"],
        "forwarded": ["xForwardedFor"],
        "method": ["reqMethod"],
        "status": ["statusCode"],
        "size": ["bytes", "totalBytes"],
        "object_size": ["objSize"],
        "range": ["range"],
        "time": ["reqTimeSec"],
        "cache_status": ["cacheStatus"],
        "ttl": ["maxAgeSec"],
    },
    corrections=[Correction("cacheable", "^(?i:0|false)$", CacheStatus.MISS, CacheStatus.PASS)],
    missing=("", "-", "^"),
    relative_paths=True,
)
