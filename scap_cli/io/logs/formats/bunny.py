"""Bunny's log: fields between bars, without a header and without the method."""

from scap_cli.io.logs import values
from scap_cli.io.logs.formats.format import Format

_FIELDS = (
    "cache_status status timestamp bytes_sent pull_zone remote_ip referer url edge_location "
    "user_agent request_id country body_bytes_sent range"
)

BUNNY = Format(
    name="Bunny",
    positions=[_FIELDS.split()],
    shown_by={
        "status": values.CODE,
        "timestamp": values.EPOCH,
        "remote_ip": values.ADDRESS,
        "url": values.URL,
    },
    splits_urls=True,
)
