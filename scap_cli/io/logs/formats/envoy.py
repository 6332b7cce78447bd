"""The default lines of Envoy and Istio, and Envoy Gateway's default JSON."""

from scap_cli.io.logs.formats.format import Format
from scap_cli.io.logs.syntax.template import Template

_START = '[$time_iso8601] "$request" $status $response_flags'
_REST = (
    "$request_length $body_bytes_sent $request_time $service_time "
    '"$http_x_forwarded_for" "$http_user_agent" "$request_id" "$host" "$upstream_addr"'
)
_SHAPES = {"status": "[0-9]{1,3}", "request_length": "[0-9]+"}
_DETAIL = '(?:"[^"]*"|[^ "]+)'

ENVOY = Format(name="Envoy", templates=[Template.parse(f"{_START} {_REST}", **_SHAPES)])
ISTIO = Format(
    name="Istio",
    templates=[
        Template.parse(
            f"{_START} $_details {_REST} $cluster $upstream_local $server_addr $remote_addr",
            _details=f"{_DETAIL}(?: {_DETAIL}){{0,2}}",  # their number depends on the version
            **_SHAPES,
        )
    ],
)
GATEWAY = Format(
    name="Envoy Gateway",
    signatures=[["x-envoy-origin-path"]],
    roles={"object": ["x-envoy-origin-path"]},
)
