"""The capacities of links, in each format that has them."""

import networkx as nx
import pytest

import scap_cli
from testbed.common import write
from tests.support import data

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")

SNDLIB = """\
?SNDlib native format; type: network; version: 1.0
META (
  unit = GBITPERSEC
)
NODES (
  a ( 1.0 2.0 )
  b ( 2.0 2.0 )
  c ( 3.0 2.0 )
)
LINKS (
  L1 ( a b ) 2.50 0.00 1.00 0.00 ( 40.00 3.00 )
  L2 ( b c ) 0.00 0.00 1.00 0.00 ( 40.00 3.00 )
)
"""


def capacities(path):
    graph = scap_cli.read_topology(path)
    return {"".join(sorted(link)): bits for *link, bits in graph.edges(data="capacity")}


@pytest.mark.parametrize(
    "text",
    [
        "source,target,capacity\na,b,2.5Gbps\nb,c,\n",
        "source,target,capacity\na,b,2500 Mbit/s\nb,c,\n",
        "source,target,capacity\na,b,2.5e9\nb,c,\n",
        "Source;Target;Capacity\na;b;2,5 Gbps\nb;c;\n",
        "source,target,Capacity (Gbps)\na,b,2.5\nb,c,\n",
        "source,target,capacity\na,b,2G\na,b,500M\nb,c,\n",
        "source,target,capacity\na,b,2.5Gbps\nb,a,2.5Gbps\nb,c,\nc,b,\n",
        "a b {'capacity': '2.5Gbps'}\nb c {}\n",
        SNDLIB,
    ],
)
def test_a_capacity_is_read_as_it_is_written(text):
    assert capacities(write("network.txt", text)) == {"ab": 2.5e9, "bc": None}


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml])
@pytest.mark.parametrize("name", ["capacity", "LinkSpeedRaw"])
def test_parallel_links_of_a_graph_add_up(writer, name):
    writer(nx.MultiGraph([("a", "b", {name: 1e9}), ("a", "b", {name: 1.5e9}), ("b", "c")]), "net")
    assert capacities("net") == {"ab": 2.5e9, "bc": None}


def test_geant_has_a_speed_on_some_of_its_links():
    found = capacities(data("topologies/Geant2012.graphml"))
    assert (sum(map(bool, found.values())), len(found)) == (39, 61)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [("transit", "0.4"), ("Transit (USD/Mbps)", "0.4"), ("Transit price", "$400/Gbps")],
)
def test_a_links_own_price_is_for_a_megabit_a_second(heading, cell):
    graph = scap_cli.read_topology(write("net.csv", f"source,target,{heading}\na,b,{cell}\nb,c,"))
    assert [price for *_, price in graph.edges(data="transit")] == [pytest.approx(0.4), None]
