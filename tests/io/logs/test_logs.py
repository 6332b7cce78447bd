import gzip
import json

import pytest

import scap_cli
from scap_cli import InputError, InputWarning
from testbed.common import write
from tests.support import data, rows, scap

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")

REQUESTS = [
    ("10.0.0.1", "GET", "/a", 200, 500),
    ("10.0.1.1", "GET", "/a", 206, 100),
    ("host.example.org", "GET", "/a", 304, 0),
    ("2001:db8::1", "GET", "/b?x=1", 200, 70),
    ("10.0.0.1", "POST", "/a", 200, 9000),
    ("10.0.0.1", "GET", "/c", 404, 10),
    ("192.0.2.1", "GET", "/a", 200, 500),
]
FIELDS = ("client", "method", "url", "status", "bytes")
COMMON = '{} - - [01/Jun/2026:10:00:00 +0000] "{} {} HTTP/1.1" {} {}'
LINES = {
    "common": [COMMON.format(*row[:4], row[4] or "-") for row in REQUESTS],
    "combined": [COMMON.format(*row) + ' "http://x/ y" "agent \\"z\\""' for row in REQUESTS],
    "vhost": ["example.com:443 " + COMMON.format(*row) + ' "-" "agent"' for row in REQUESTS],
    "squid": [
        "1780308000.123  5 {0} TCP_MISS/{3} {4} {1} {2} - DIRECT/- text/html".format(*row)
        for row in REQUESTS
    ],
    "csv": [",".join(map(str, row)) for row in [FIELDS, *REQUESTS]],
    "jsonl": [json.dumps(dict(zip(FIELDS, row, strict=True))) for row in REQUESTS],
}


def config(**demand):
    links = write("links.csv", "source,target\norigin,A\norigin,B\n")
    topology = {"kind": "file", "path": links, "origin": "origin"}
    return {"problem": "tree", "topology": topology, "demand": {"kind": "log"} | demand}


def clients():
    return write(
        "clients.csv", "prefix,node\n10.0.0.0/8,A\n10.0.1.0/24,B\n.example.org,B\n2001:db8::/32,A\n"
    )


def counts(instance):
    triples = zip(*instance.demand.triples(), strict=True)
    return {(instance.node_names[n], instance.object_names[k]): rate for n, k, rate in triples}


@pytest.mark.parametrize("form", LINES)
@pytest.mark.parametrize(
    "save", [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))]
)
def test_every_format_gives_the_same_demand(form, save):
    path = write("log", save("\n".join(LINES[form])))
    with pytest.warns(InputWarning, match=r"4 used.*1 not GET, 1 status not 200"):
        instance = scap_cli.instance(config(path=path, clients=clients()))
    assert counts(instance) == {("A", "/a"): 1, ("B", "/a"): 2, ("A", "/b?x=1"): 1}
    assert list(instance.workload.size) == [500, 70]


def test_each_file_may_belong_to_a_node():
    paths = [write("one", "x\nx\ny\n"), write("two", "y\n")]
    found = counts(scap_cli.instance(config(path=paths, node=["A", "B"])))
    assert found == {("A", "x"): 2, ("A", "y"): 1, ("B", "y"): 1}
    with pytest.raises(InputError, match="belong to no node"):
        scap_cli.instance(config(path=paths))


def test_columns_can_be_named():
    path = write("log.csv", "pop;asset\nA;x\nB;x\n")
    found = scap_cli.instance(config(path=path, columns={"node": "pop", "object": "asset"}))
    assert counts(found) == {("A", "x"): 1, ("B", "x"): 1}


@pytest.mark.parametrize("header", ["node,url,rate", "node,object,hits", "pop,path,Total Requests"])
def test_sums_are_not_counted_as_single_requests(header):
    path = write("sums.csv", f"{header}\nA,x,40\nB,x,2\n")
    with pytest.raises(InputError, match="may say how often"):
        scap_cli.instance(config(path=path))
    found = scap_cli.instance(config(path=path, columns={"count": header.split(",")[2]}))
    assert counts(found) == {("A", "x"): 40, ("B", "x"): 2}


def test_ignored_columns_and_unknown_clients_are_named():
    path = write("log.csv", "ip,url,rc,country\n10.0.0.1,x,17,DE\n192.0.2.7,x,9,FR\n")
    with pytest.warns(InputWarning) as caught:
        scap_cli.instance(config(path=path, clients=clients()))
    said = " ".join(str(warning.message) for warning in caught)
    assert "ignoring 'rc'. If the size is there, give --column size=rc" in said
    assert "no prefix is '192.0.2.7'" in said


@pytest.mark.parametrize(
    ("key", "table", "said"),
    [
        ("objects", "object,size\nx,5\nidle,95\n", r"nobody requests \(1 of 2\)"),
        ("nodes", "node,storage_cost\nA,3\n", "ignoring the column 'storage_cost'"),
    ],
)
def test_what_a_table_lists_in_vain_gets_a_warning(key, table, said):
    with pytest.warns(InputWarning, match=said):
        scap_cli.instance(config(path=write("log", "x\n"), node="A"), {key: write("t.csv", table)})


def test_a_holdout_splits_by_time_and_not_by_line():
    path = write("log.csv", "time,object\n4,new\n1,old\n3,old\n2,old\n")
    (found,) = scap_cli.run(
        config(path=path, node="A", holdout=0.5), {"budget": 5, "algorithms": "optimal"}
    ).itertuples()
    assert (found.cost, found.used, found.holdout_distance, found.holdout_offload) == (
        0,
        1,
        0.5,
        0.5,
    )


def test_a_log_on_standard_input_serves_every_run():
    write("c.yaml", json.dumps(config(path="-", node="A") | {"algorithms": ["optimal"]}))
    done = scap(
        "sweep", "c.yaml", "--budget", "0..2", "--jobs", 2, "--no-plot", input="x\nx\nx\ny\n"
    )
    assert [row["cost"] for row in rows(done.stdout)] == ["1", "0.25", "0"]


@pytest.mark.parametrize(
    ("name", "requests", "objects"),
    [("web07.txt", 76_118, 20_484), ("apache_combined.log", 9581, 1387)],
)
def test_the_public_logs(name, requests, objects):
    instance = scap_cli.instance(config(path=data(f"traces/{name}"), node="A"))
    assert (instance.demand.total, len(instance.object_names)) == (requests, objects)


def held_out(later, earlier):
    log = f'time,node,object\n"{later}",A,new\n"{earlier}",A,old\n'
    found = scap_cli.instance(config(path=write("log.csv", log), holdout=0.5))
    return {"new", "old"} - set(found.object_names)


@pytest.mark.parametrize(
    ("later", "earlier"),
    [
        ("01.07.2026 09:00", "13.06.2026 10:00"),
        ("2026/07/01 09:00:00", "2026/06/13 10:00:00"),
        ("1 Jul 2026", "13 Jun 2026"),
        ("Jun 13, 2026 1:00 PM", "Jun 13, 2026 11:00 AM"),
        ("2026-06-13T09:00:00Z", "[13/Jun/2026:10:00:00 +0200]"),
    ],
)
def test_dates_as_spreadsheets_write_them_give_the_order(later, earlier):
    assert held_out(later, earlier) == {"new"}


@pytest.mark.parametrize(("time", "cause"), [("06/07/2026", "day or the month"), ("noon", "form")])
def test_an_unclear_time_is_an_error_where_the_order_matters(time, cause):
    with pytest.raises(InputError, match=f"line 2: time.*{cause}"):
        held_out(time, time)
    assert scap_cli.instance(config(path="log.csv")).demand.total == 2


def test_decomposed_accents_in_a_log_match_the_other_files():
    log = config(path=write("log.csv", "node,object\nZu\u0308rich,cafe\u0301\n"))
    write("links.csv", "source,target\norigin,Zürich\n")
    assert list(scap_cli.instance(log).object_names) == ["café"]
