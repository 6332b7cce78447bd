"""The JSON that Fastly's logging endpoints write by default.

A server such as cache-fra1-FRA ends with the code of its site.
"""

from scap_cli.io.logs.formats.format import AIRPORT, Format

FASTLY = Format(
    name="Fastly",
    signatures=[["fastly_server"], ["fastly_is_edge"]],
    roles={
        "object": ["url"],
        "host": ["host"],
        "node": ["fastly_server"],
        "client": ["client_ip"],
        "method": ["request_method"],
        "status": ["response_status"],
        "size": ["response_body_size"],
        "time": ["timestamp"],
        "cache_status": ["response_state"],
    },
    site=f"-{AIRPORT}$",
)
