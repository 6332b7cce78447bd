import io

import pandas as pd
import pytest

import scap_cli
from testbed.common import ROOT
from tests.support import inspected, scap_in_process

LOG, CLIENTS = ROOT / "examples/access.log", ROOT / "examples/clients.csv"


def test_inspect_gives_what_the_command_prints():
    found = scap_cli.inspect(LOG, clients=pd.read_csv(CLIENTS), key="path")
    assert dict(found) == inspected(LOG, "--clients", CLIENTS, "--key", "path")
    assert found.requests == sum(found.nodes.values())
    with pytest.raises(TypeError, match="cleints"):
        scap_cli.inspect(LOG, cleints=CLIENTS)


def test_mrc_gives_what_the_command_prints_and_takes_a_frame():
    options = "--policy", "lru,fifo", "--size", "1GB,5%", "--by-node", "--clients", CLIENTS
    printed = pd.read_csv(io.StringIO(scap_in_process("mrc", LOG, *options, "--no-plot").stdout))
    found = scap_cli.mrc(
        LOG, policy=["lru", "fifo"], size=["1GB", "5%"], by_node=True, clients=CLIENTS
    )
    pd.testing.assert_frame_equal(found, printed)
    cycle = pd.DataFrame({"object": list("abcabc")})
    assert list(scap_cli.mrc(cycle, size=range(2, 4)).miss_ratio) == [1, 0.5]
