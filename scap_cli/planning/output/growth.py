"""Growth in words, for a plan and a replay alike."""

from collections.abc import Iterator

from scap_cli.model.growth import Growth


def date_text(growth: Growth) -> str:
    """As it follows "by"."""
    months = growth.months
    return f"{months:.3g} month{'s' * (months != 1)} from now" if months else "now"


def traffic_text(growth: Growth) -> str:
    """As it follows "the traffic". It is empty if that is the log's."""
    if growth.months:
        return f"of {date_text(growth)}"
    return "grown as assumed" * (growth[:2] != (1, 1))


def assumptions(growth: Growth) -> Iterator[str]:
    when = f" by {date_text(growth)}" * bool(growth.months)
    if growth.requests != 1:
        yield (
            f"Traffic is assumed to reach {growth.requests:.3g} times the log's{when}, with the "
            "same mix of requests. That scales rates and bills alike, and leaves hit ratios as "
            "they are."
        )
    if growth.catalogue != 1:
        yield (
            f"The number of objects is assumed to reach {growth.catalogue:.3g} times the "
            f"log's{when}, all of the same kind and sharing the requests. The same hit ratio then "
            "takes that many times the storage."
        )
