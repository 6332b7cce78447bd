"""Every parser of ours, fed mutated input, ends in a result or a clear error."""

import gzip
import os
import random
import re
from contextlib import suppress
from pathlib import Path

import pytest

import scap_cli
from scap_cli import InputError
from scap_cli.experiment.config.expansion import expand
from scap_cli.experiment.config.experiment import load, parse_change
from scap_cli.experiment.output.baseline import read_baseline
from scap_cli.problems import NAMES, starter_config
from scap_cli.report.tables import Table
from testbed.common import write
from tests.io.logs.test_logs import LINES
from tests.io.logs.writers import CLIENTS, SERVERS, TRACES, Request
from tests.io.networks.test_cases import CASES, EXPECTED
from tests.support import SMALL, inspected

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")

ODD = [b"", b"\0", b"\xff", b"\xef\xbb\xbf", b"9" * 400, b"9" * 5000, "٣²".encode()]
ODD += rb"1e999 nan -1 0 1e-320 1e29 null true .. &a *a !!x \ud800 &#xD800; [] {}".split()
ODD += [bytes([mark]) for mark in b"\"'[]{}<>,;:|#%/\\\t\r\n -"]
NETWORKS = {
    "json": '{"nodes": [{"id": 0}, {"id": "A"}], "edges": [{"source": 0, "target": "A"}]}',
    "csv": "source,target,distance\n0,A,1.5\n0,B,2\n",
    "edges": "# comment\n0 A\n0 B\n",
    "rocketfuel": "0 A 3\nA 0 3\n0 B 1\n",
    "as-rel": "# comment\n0|1|-1\n0|2|0\n",
    "asconnlist": "0 -> 2 :1:2\n1 -> 1 :0\n",
    "gml": 'graph [ node [ id 0 label "0" Latitude 1 Longitude 2 ] '
    'node [ id 1 label "A&amp;" ] edge [ source 0 target 1 distance 2.5 ] ]',
    "graphml": '<?xml version="1.0" encoding="utf-8"?><graphml>'
    '<key id="d" for="edge" attr.name="distance"><default>1</default></key>'
    '<graph><node id="0"/><node id="A"/>'
    '<edge source="0" target="A"><data key="d">2</data></edge></graph></graphml>',
}
FILES = {
    "topology.path": NETWORKS["csv"],
    "demand.path": "\n".join(LINES["common"]),
    "demand.clients": "prefix,node\n10.0.0.0/8,A\n.example.org,B\n2001:db8::/32,A\n",
    "objects": "object,size,origin\n/a,2kB,0\n/d,5,\n",
    "nodes": "node,capacity,ceiling\nA,1kB,\nB,,0\n",
}
SAMPLES = {key: (key, text) for key, text in FILES.items()}
SAMPLES |= {name: ("topology.path", text) for name, text in NETWORKS.items()}
SAMPLES |= {
    name: ("demand.path", "\n".join(lines)) for name, lines in LINES.items() if name != "csv"
}
SAMPLES["rates"] = "demand.path", "node;object;rate\nA;/a;1,5\nB;/a;2\n"
SAMPLES["timed"] = (
    "demand.path",
    "time,node,object,size\n2026-06-01T10:00:00Z,A,/a,5\n1780308000,B,/a,\n",
)


def mutations(text, count=150):
    rng = random.Random(text)
    for _ in range(count):
        parts = re.findall(rb"[\w.]+|[^\w.]", text.encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(parts))
            parts[at : at + rng.choice([0, 1, 1, 1, 4])] = [
                rng.choice(rng.choice([ODD, ODD, parts]))
            ]
        mutated = b"".join(parts)
        if rng.random() < 0.05:
            mutated = gzip.compress(mutated, mtime=0)
        yield mutated[: rng.randrange(len(mutated) + 1)] if rng.random() < 0.1 else mutated


def outcomes(inputs, read):
    """How many inputs were refused. Any other exception fails the test, and names its input."""
    refused = 0
    for content in inputs:
        try:
            with suppress(InputError):
                refused += 1
                read(content)
                refused -= 1
        except Exception as error:
            error.add_note(repr(content)[:1000])
            raise
    return refused


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.slow
def test_mutated_files(sample):
    key, text = SAMPLES[sample]
    config = {
        "problem": "tree",
        "topology": {"kind": "file", "origin": "0"},
        "demand": {"kind": "log"},
    }
    changes = {name: write(name, content) for name, content in FILES.items()}
    changes |= {"budget": "50%", "algorithms": "greedy"}
    if key == "topology.path":
        changes = {
            key: key,
            "demand": {"kind": "zipf", "objects": 2, "skew": 1},
            "budget": 1,
            "algorithms": "greedy",
        }
    elif sample not in ("rates", "objects", "nodes"):
        changes["demand.holdout"] = 0.5

    def read(content):
        write(key, content)
        assert not scap_cli.run(config, changes).attrs["messages"]

    read(text)
    assert outcomes(mutations(text, 40 if key.startswith("demand") else 100), read) > 0


@pytest.mark.parametrize("problem", NAMES)
def test_mutated_configs(problem):
    text = re.sub(r"(?m)^(#.*)?\n", "", starter_config(problem))
    text += "sweep: {seed: '1..4:x2'}\nfigure: {y: [cost]}\n"
    text += "claims: [{says: x, where: {seed: 1}, at_most: 1}]\n"
    assert outcomes(mutations(text), lambda content: expand(load(write("c.yaml", content)))) > 0


@pytest.mark.parametrize(
    "text",
    ["demand.skew=0.6..1.0", "budget=10%..50%:10%", "budget=[1,2GB]", "prices={traffic: 2/GB}"],
)
@pytest.mark.parametrize("swept", [False, True])
def test_mutated_flags(text, swept):
    def read(content):
        change = parse_change("--set", content.decode(errors="surrogateescape"), swept)
        expand(load("c.yaml", [change]))

    write("c.yaml", SMALL)
    assert outcomes(mutations(text, 100), read) > 0


def test_mutated_baselines():
    fresh = Table(["repeat", "algorithm", "cost"], [{"repeat": 0, "algorithm": "lp", "cost": 1.5}])

    def read(content):
        read_baseline(Path(write("base.csv", content)), fresh, ["repeat", "algorithm"])

    assert outcomes(mutations("repeat,algorithm,cost\n0,lp,1.5\n"), read) > 0


def damaged(content, count):
    """Mutations of bytes, for files that are no text."""
    rng = random.Random(len(content))
    for _ in range(count):
        changed = bytearray(content)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(changed))
            changed[at : at + rng.choice([0, 1, 1, 1, 1, 8])] = rng.choice(
                [b"\0", b"\xff", b"\x7f"]
            )
        yield bytes(changed)


def some_mutations(content):
    count = int(os.environ.get("SCAP_MUTATIONS", 12))
    try:
        return (
            mutations(content.decode(), count) if b"\0" not in content else damaged(content, count)
        )
    except UnicodeError:
        return damaged(content, count)


@pytest.mark.parametrize("name", [*SERVERS, *TRACES])
def test_mutated_logs_of_every_format(name):
    writer, log_format = SERVERS.get(name) or (TRACES[name], None)
    options = ["--log-format", log_format] if log_format else []
    options += ["--clients", write("clients.csv", CLIENTS)] if name in SERVERS else []
    clean = writer([Request(10**9 + n, n % 3, n, 5) for n in range(3)])

    def read(content):
        found = inspected(write("log", content), *options)
        assert found["lines"] >= found["requests"] > 0

    read(clean)
    outcomes(some_mutations(clean), read)


@pytest.mark.parametrize("name", ["nginx format", "apache format"])
def test_mutated_format_strings(name):
    writer, log_format = SERVERS[name]
    log = write("log", writer([Request(10**9, 0, 0, 5)]))

    def read(content):
        assert inspected(log, "--log-format", content.decode(errors="surrogateescape"))["requests"]

    assert outcomes(some_mutations(log_format.encode()), read) > 0


@pytest.mark.parametrize("name", EXPECTED)
def test_mutated_networks_of_every_format(name):
    def read(content):
        assert len(scap_cli.read_topology(write("network", content), keep="largest")) > 1

    outcomes(some_mutations((CASES / name).read_bytes()), read)
