"""The config of a Varnish, its arguments, and the format of its log."""

from scap_cli.exporting.site import FOREVER, Key, Site, Treatment, filled

START = 'varnishd -F -n "$PWD/work" $(cat varnishd.args)'


def files_for(site: Site) -> dict[str, str]:
    rules = [
        f'if (req.url ~ "{pattern}") {{ {_marks(each)} return; }}' for pattern, each in site.rules
    ]
    config = filled(
        "varnish.vcl",
        node=site.json_name,
        start=START,
        host=site.upstream.host,
        port=site.upstream.port,
        rules="\n".join([*rules, _marks(site.default)]),
        url=_url(site.key),
        has_host=site.key.has_host,
        largest_body=site.largest_body,
        copies_down=site.copies_down,
        asks_a_cache=site.asks_a_cache,
        is_listed=site.urls is not None,
        forever=FOREVER,
    )
    # No URL has a bar, so each can be searched for between two.
    listed = {} if site.urls is None else {"urls.list": "".join(f"|{url}|\n" for url in site.urls)}
    return listed | {
        "scap.vcl": config,
        "varnishd.args": filled("varnishd.args", address=site.address, storage=site.storage),
        # In a format, a backslash escapes the next character.
        "varnishncsa.format": filled(
            "varnishncsa.format", node=site.json_name.replace("\\", "\\\\")
        ),
    }


def _marks(treatment: Treatment) -> str:
    """The headers by which the request tells the fetch of its treatment."""
    marks = {"Ttl": f"{treatment.lifetime:.3f}".rstrip("0").rstrip(".") + "s"}
    marks |= {"Overrides": "1"} if treatment.overrides else {}
    marks |= {"Revalidates": "1"} if treatment.revalidates else {}
    return " ".join(f'set req.http.X-Scap-{name} = "{value}";' for name, value in marks.items())


def _url(key: Key) -> str:
    """An expression for the part of the key after the host."""
    if not key.has_query:
        return 'regsub(req.url, "[?].*", "")'
    if not key.dropped:
        return "req.url"
    kept = f'regsuball(req.url, "(?<=[?&]){key.dropped_parameter}(?:&|$)", "")'
    return f'regsub({kept}, "[?&]+$", "")'
