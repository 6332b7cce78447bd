"""Azure Front Door's access log: as a storage account or an event hub gets it, or as a table."""

from scap_cli.io.logs.formats.format import Format


def _named(name: str) -> list[str]:
    """Log Analytics adds a letter for the type."""
    return [f"properties.{name}", name, f"{name}_s", f"{name}_d"]


AZURE = Format(
    name="Azure Front Door",
    signatures=list(zip(_named("requestUri"), _named("trackingReference"), strict=True)),
    roles={
        "object": _named("requestUri"),
        "node": _named("pop"),
        "client": _named("clientIp"),
        "method": _named("httpMethod"),
        "status": _named("httpStatusCode"),
        "size": _named("responseBytes"),
        "cache_status": _named("cacheStatus"),
        "time": ["time", "TimeGenerated", "TimeGenerated [UTC]"],
    },
    splits_urls=True,
)
