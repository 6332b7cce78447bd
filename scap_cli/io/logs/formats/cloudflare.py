"""Cloudflare's Logpush and Logpull, for the dataset of HTTP requests.

Where a Worker answers, the cache status is on the line of its subrequest.
"""

from scap_cli.io.logs.formats.format import Format

CLOUDFLARE = Format(
    name="Cloudflare",
    signatures=[["ClientRequestURI"], ["ClientRequestPath"]],
    roles={
        "object": ["ClientRequestURI", "ClientRequestPath"],
        "host": ["ClientRequestHost"],
        "node": ["EdgeColoCode"],
        "client": ["ClientIP"],
        "method": ["ClientRequestMethod"],
        "status": ["EdgeResponseStatus"],
        "size": ["EdgeResponseBodyBytes", "EdgeResponseBytes"],
        "range": ["RequestHeaders.range"],
        "content_range": ["ResponseHeaders.content-range"],
        "time": ["EdgeStartTimestamp", "EdgeEndTimestamp"],
        "cache_status": ["CacheCacheStatus"],
    },
    ray_ids=("RayID", "ParentRayID"),
)
