"""The forms of the config key ``demand``."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from scap_cli.arrays import Floats, Ints
from scap_cli.draws import Draws
from scap_cli.errors import InputError
from scap_cli.files.sources import Sources
from scap_cli.files.table import Table, read_table
from scap_cli.names import Numbered, positions
from scap_cli.settings import NonNegative, Settings, Several, Share, TableFile
from scap_cli.workload.demand import Demand
from scap_cli.workload.zipf import overlap_demand, zipf


class Zipf(Settings):
    """Generated demand. ``rate_skew`` spreads the clients' rates by a Zipf law of its own."""

    kind: Literal["zipf"]
    objects: Several
    skew: NonNegative
    overlap: Share | None = None
    rate_skew: NonNegative | None = None
    at: Literal["leaves", "all"] | None = None


class DemandFile(TableFile):
    """Rates from a table of node, object and rate."""

    kind: Literal["file"]


DemandSpec = Annotated[Zipf | DemandFile, Field(discriminator="kind")]


def demand_size(spec: DemandSpec, clients: int, sources: Sources) -> tuple[float, float, float]:
    """Objects, requested (node, object) pairs and bytes of memory, without building anything."""
    if isinstance(spec, DemandFile):
        table = sources.read(_read_rates, spec)
        return len(set(table.cells["object"])), len(table.lines), 40 * len(table.lines)
    pairs = spec.objects * clients
    if spec.overlap is None:
        return spec.objects, pairs, 8 * spec.objects
    objects = spec.objects * spec.overlap + pairs * (1 - spec.overlap)
    return objects, pairs, pairs * (8 if spec.overlap == 1 else 24)


def build_demand(
    spec: DemandSpec,
    names: Sequence[str],
    clients: Ints,
    given_rates: Floats,
    sources: Sources,
    draws: Draws,
) -> tuple[Demand, Sequence[str]]:
    """The demand on the named nodes, and the names of its objects.

    Generated demand sits at ``clients`` and wherever ``given_rates`` is not NaN.
    """
    if isinstance(spec, DemandFile):
        if not np.isnan(given_rates).all():
            raise InputError(
                "the demand file gives the rates already. Remove the column 'rate'.", key="nodes"
            )
        return sources.read(_demand_from_table, sources.read(_read_rates, spec), tuple(names))
    rates = np.zeros(len(names))
    ranking = draws.stream("client rates").permutation(len(clients))
    rates[clients] = (ranking + 1.0) ** -(spec.rate_skew or 0.0)
    rates = np.where(np.isnan(given_rates), rates, given_rates)
    if not rates.any():
        raise InputError("no node has a positive rate. Give one a rate.", key="demand")
    if spec.overlap is None:
        demand = Demand.shared(rates, zipf(spec.objects, spec.skew))
    else:
        rng = draws.stream("rankings")
        demand = overlap_demand(rates, spec.objects, spec.skew, spec.overlap, rng)
    return demand, Numbered(demand.object_count)


def _read_rates(file: DemandFile) -> Table:
    return read_table(file, ["node", "object", "rate"])


def _demand_from_table(table: Table, names: Sequence[str]) -> tuple[Demand, Sequence[str]]:
    nodes, rates = table.indices("node", positions(names)), table.numbers("rate")
    if not rates.any():
        raise InputError("every rate is 0. Give at least one positive rate.", table.file.path)
    # Numbered by name, not by row, so that the order of rows never breaks a tie.
    objects = sorted(set(table.names("object")), key=lambda name: (len(name), name))
    items = table.indices("object", positions(objects))
    return Demand.sparse((len(names), len(objects)), nodes, items, rates), objects
