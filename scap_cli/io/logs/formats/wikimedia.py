"""Wikimedia's caching traces, in which a hash stands for the URL, and WikiBench's of 2007."""

from scap_cli.io.logs.formats.format import Format
from scap_cli.io.logs.syntax.template import Template

_OBJECTS = ["hashed_path_query", "hashed_host_path_query", "hashed_host_path"]

WIKIMEDIA = Format(
    name="Wikimedia",
    signatures=[[name] for name in _OBJECTS],
    roles={
        "object": _OBJECTS,
        "query": ["uri_query"],
        "size": ["response_size"],
        "time": ["relative_unix"],
    },
)

# The last field is "save" for an edit.
WIKIBENCH = Format(
    name="WikiBench",
    templates=[
        Template.parse(
            "$counter $msec $url $flag", counter="[0-9]+", url="https?://[!-~]*", flag="-|save"
        )
    ],
    roles={"source": ["flag"]},
    from_client="^-?$",
)
