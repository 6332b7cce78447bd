"""Nginx Proxy Manager's lines: "proxy" for its proxy hosts, and "standard" for its other hosts."""

from scap_cli.io.logs.formats.format import Format
from scap_cli.io.logs.syntax.template import Template

_REST = (
    '$status - $request_method $scheme $host "$request_uri" [Client $remote_addr] '
    "[Length $body_bytes_sent]"
)
_PROXY = Template.parse(
    f"[$time_local] $upstream_cache_status $upstream_status {_REST}",
    upstream_cache_status="[A-Z-]+",
)
_STANDARD = Template.parse(f"[$time_local] {_REST}")

PROXY_HOST = Format(name="Nginx Proxy Manager", templates=[_PROXY, _STANDARD])
OTHER_HOST = Format(name="Nginx Proxy Manager", templates=[_STANDARD])
