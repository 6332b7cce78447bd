"""Squid's native log, which Apache Traffic Server writes too."""

from scap_cli.io.logs.formats.format import Format
from scap_cli.io.logs.syntax.template import Template

SQUID = Format(
    name="Squid",
    templates=[
        Template.parse(
            "$msec $elapsed $client $cache_result/$status $bytes_sent $method $url",
            elapsed="-?[0-9]+",
            cache_result="[A-Za-z0-9_:-]+",
            status="[0-9]{1,3}",
        )
    ],
)
