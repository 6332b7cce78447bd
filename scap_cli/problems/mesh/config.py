"""The config keys of ``problem: mesh``."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import model_validator

from scap_cli.base import limits
from scap_cli.base.settings import NonNegative, Settings, Several, SubkeyError
from scap_cli.errors import InputError
from scap_cli.io.networks.nodes import has_column, warn_of_unused
from scap_cli.io.networks.specs import Topology, node_count
from scap_cli.io.sources import Sources
from scap_cli.io.workload.objects import Size, UniformSizes
from scap_cli.io.workload.specs import workload_size
from scap_cli.problems.caches import check_caching
from scap_cli.problems.mode_keys import ModeKeys, check_modes
from scap_cli.problems.problem import ProblemConfig
from scap_cli.problems.storage import check_storage, refuse_options
from scap_cli.solvers.placement.task import task_memory

TABLE_1_CAPACITIES = UniformSizes(low=3000e6, high=4000e6)


class Operation(Settings):
    """Section 5. Requests arrive in the first ``arrivals`` periods; rates are bytes a period."""

    periods: Several = 25
    arrivals: Several = 15
    requests_per_node: Several = 20
    pace: Size = 40e6
    client_bandwidth: Size = 80e6
    server_bandwidth: Size = 10e9
    backlog_penalty: NonNegative = 10
    eviction: Literal["blind", "aware"] = "blind"
    foresight: bool = True

    @model_validator(mode="after")
    def _arrivals_fit(self) -> Self:
        if self.arrivals > self.periods:
            raise SubkeyError(
                "arrivals", f"{self.arrivals} is above 'periods'. Use {self.periods} or less."
            )
        return self


class MeshConfig(ProblemConfig, ModeKeys):
    """With ``routing: tree`` a request takes the first copy on its way to its object's origin."""

    topology: Topology
    originals: Literal["pinned", "slots", "free"] = "pinned"
    capacities: UniformSizes | None = None
    content_sizes: UniformSizes = UniformSizes(low=250e6, high=400e6)
    operation: Operation | None = None
    routing: Literal["nearest", "tree"] | None = None

    @property
    def nearest(self) -> bool:
        return self.routing != "tree"


def validate(config: MeshConfig, algorithms: Sequence[str], sources: Sources) -> float:
    """Refuse what cannot be run, and estimate the bytes of one run from its arrays' sizes."""
    nodes = node_count(config.topology, sources)
    warn_of_unused(config.nodes, ("capacity", "ceiling", "rate", "throughput"), sources)
    check_storage(
        config, algorithms, config.budget is not None or config.capacities is not None, sources
    )
    needing = {"disk": config.disk, "prices": config.prices, **config.needing_the_simulator}
    needing["routing"] = not config.nearest
    is_free = config.originals == "free" and not config.operation
    if not is_free and (key := next(filter(needing.get, needing), None)):
        raise InputError("this needs 'originals: free' and no 'operation'. Set them so.", key=key)
    if config.max_sites is not None and config.operation:
        raise InputError(
            "the operation knows no such limit. Remove one of the two.", key="max_sites"
        )
    check_caching(config, config.simulate, algorithms)
    check_modes(config, algorithms)
    if "cache-aware" in algorithms:
        refuse_options(["cache-aware"], ["optimal", "ilp", "lp", "uniform"], prices=config.prices)
    if "dynamic" in algorithms and config.operation is None:
        raise InputError(
            "'dynamic' acts during the operation. Add 'operation: {}'.", key="algorithms"
        )
    if config.operation and (
        config.ceiling is not None or has_column(config.nodes, "ceiling", sources)
    ):
        raise InputError("the operation knows no ceilings. Remove one of the two.", key="operation")
    objects, pairs, memory = workload_size(config, nodes, nodes)
    memory += task_memory(pairs, objects, nodes**2)
    if config.operation:
        memory += 200 * nodes * config.operation.requests_per_node + 2000 * config.operation.periods
    limits.MEMORY.check(memory, key="demand")
    programs = {"ilp", "lp", "optimal"} if config.originals == "slots" else {"ilp", "lp"}
    if programs & set(algorithms):
        limits.MODEL.check(pairs * nodes / 2, key="algorithms")
        memory += 2000 * pairs * nodes
    return memory
