"""Networks to and from NetworkX graphs."""

import json
import math
from typing import TYPE_CHECKING, TypeVar

from scap_cli.errors import warn
from scap_cli.io.memory import MemoryFile
from scap_cli.model.network import Network

if TYPE_CHECKING:
    import networkx as nx

Node = TypeVar("Node")
_COORDINATES = ("longitude", "lon", "latitude", "lat")


def to_graph(network: Network) -> "nx.Graph[str, dict[str, float], dict[str, float]]":
    """The graph gets its ``unit``, and links ``distance`` and any ``capacity`` or ``transit``."""
    import networkx as nx

    graph: nx.Graph[str, dict[str, float], dict[str, float]] = nx.Graph(unit=network.unit)
    graph.add_nodes_from(network.names)
    if network.position is not None:
        for name, (longitude, latitude) in zip(graph, network.position.tolist(), strict=True):
            graph.nodes[name].update(longitude=longitude, latitude=latitude)
    ends = network.source.tolist(), network.target.tolist()
    for source, target, length in zip(*ends, network.length.tolist(), strict=True):
        graph.add_edge(network.names[source], network.names[target], distance=length)
    per_megabit = None if network.transit is None else network.transit * 1e6
    for name, values in {"capacity": network.capacity, "transit": per_megabit}.items():
        for link, value in enumerate([] if values is None else values.tolist()):
            if math.isfinite(value):
                graph.edges[network.names[ends[0][link]], network.names[ends[1][link]]][name] = (
                    value
                )
    return graph


def graph_file(graph: "nx.Graph[Node]", distance: str | None) -> MemoryFile:
    """A graph as node-link JSON. A node is named by its key, whatever its attributes say."""
    nodes = [
        {str(key): str(value) for key, value in data.items() if str(key).lower() in _COORDINATES}
        | {"id": str(node)}
        for node, data in graph.nodes(data=True)
    ]
    links = [
        {str(key): str(value) for key, value in data.items()}
        | {"source": str(source), "target": str(target)}
        for source, target, data in graph.edges(data=True)
    ]
    attributes = {key.lower() for link in links for key in link} - {
        "source",
        "target",
        "capacity",
        "transit",
    }
    description = "the graph 'topology'"
    if distance is None and attributes and "distance" not in attributes:
        warn(
            "no link has a 'distance', so hops are counted. `distance` names another.", description
        )
    data = {"graph": {"unit": str(graph.graph.get("unit", ""))}, "nodes": nodes, "edges": links}
    return MemoryFile(json.dumps(data, indent=1).encode(), description, "input-topology.json")
