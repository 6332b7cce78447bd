"""HAProxy's HTTP log format. Captured headers may stand in braces before the request."""

from scap_cli.io.logs.formats.format import Format
from scap_cli.io.logs.syntax.template import Template

_FIELDS = (
    "$client:$remote_port [$time_local] $frontend $backend $timers $status $bytes_sent "
    "$request_cookie $response_cookie $termination $connections $queues "
    '$_brace$first_capture$captures"$request"'
)

HAPROXY = Format(
    name="HAProxy",
    templates=[
        Template.parse(
            _FIELDS,
            timers="[-+0-9]+(?:/[-+0-9]+){4}",
            status="[0-9]{3}|-1|0",
            _brace=r"\{?",
            first_capture='[^|}"]*',
            captures=r"(?:[ -|~]*\} (?:\{[ -|~]*\} )*)?",
        )
    ],
    splits_urls=True,  # HTTP/2 requests are logged with scheme and host
)
