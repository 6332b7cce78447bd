"""Lines that are left out, and results that make no sense."""

import pytest

import scap_cli
from scap_cli import InputError
from testbed.common import write
from tests.io.logs.test_logs import clients, config
from tests.io.logs.test_meaning import REQUEST_LINE, names, records
from tests.support import inspected, scap_in_process

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")

TIERED = records(
    {"url": "/a", "tier": "edge", "node": "A", "cache": "HIT-CLUSTER", "bot": False},
    {"url": "/b", "tier": "Shield", "node": "B", "cache": "MISS", "bot": False},
    {"url": "/c", "tier": "edge", "node": "A", "cache": "STALE", "bot": True},
    {"url": "/d=(", "node": "B", "cache": "PASS"},
)


@pytest.mark.parametrize(
    ("where", "kept"),
    [
        (["tier=edge"], "ac"),
        (["tier!=shield"], "acd"),
        (["tier="], "d"),
        (["tier=edge", "tier=shield"], "abc"),
        (["tier!=edge", "tier!=shield"], "d"),
        (["tier=edge", "bot=False"], "a"),
        (["object=/d=("], "d"),
        (["node=b"], "bd"),
        (["cache_status=hit"], "ac"),
        (["cache=STALE"], "c"),
    ],
)
def test_where(where, kept):
    assert "".join(name[1] for name in names(TIERED, where=where)) == kept
    skipped = scap_cli.inspect("log", where=where).skipped
    assert skipped == {"left out by --where": 4 - len(kept)}


def test_where_names_a_sites_code_and_the_parts_of_a_line():
    log = records(
        *({"x-edge-location": s, "cs-uri-stem": "/"} for s in ("FRA5", "FRA6-C1", "LHR3"))
    )
    assert inspected(write("log", log), "--where", "node=fra")["nodes"] == {"FRA": 2}
    log = write("log", REQUEST_LINE + REQUEST_LINE.replace("10.0.0.1", "10.0.0.2"))
    assert inspected(log, "--where", "client!=10.0.0.1")["requests"] == 1


@pytest.mark.parametrize(
    ("where", "said"),
    [
        ("tier", "--where: 'tier' is no condition"),
        ("teir=edge", "Did you mean 'tier'?"),
        ("tier=origin", "4 left out by --where"),
    ],
)
def test_a_bad_condition(where, said):
    assert said in scap_in_process("inspect", write("log", TIERED), "--where", where, code=2).stderr


@pytest.mark.parametrize(
    ("field", "client", "cache"),
    [
        ("fastly_is_edge", "TRUE", "FALSE"),
        ("fastly_ff", "(null)", "abc=!FRA!cache-fra1"),
        ("isReceivedFromClient_b", True, False),
        ("isMidgress", "-", 2),
        ("WorkerSubrequest", False, True),
        ("ParentRayID", "00", "5eed00"),
        ("ClientRequestSource", "eyeball", "edgeWorkerFetch"),
    ],
)
def test_a_vendors_mark_counts_in_any_layout_unless_a_condition_names_it(field, client, cache):
    log = [("url", field), ("/client", client), ("/cache", cache)]
    assert names(log) == ["/client"]
    assert inspected("log")["skipped"]["not a client's request for an object"] == 1
    assert names(log, where=f"{field}={cache}") == ["/cache"]


@pytest.mark.parametrize(
    ("directive", "client", "backend"),
    [("%{Varnish:side}x", "c", "b"), ("%{Varnish:handling}x", "miss", "-")],
)
def test_the_backend_lines_of_varnish(directive, client, backend):
    log = f"/client 200 {client}\n/backend 200 {backend}\n"
    assert names(log, log_format=f"%U %s {directive}") == ["/client"]


def test_a_fill_of_media_cdn_is_skipped():
    log = records(
        *(
            {"httpRequest": {"requestUrl": f"/{kind}"}, "resource": {"type": f"EdgeCache{kind}"}}
            for kind in ("RouteRule", "Origin")
        )
    )
    assert names(log) == ["/RouteRule"]


def test_a_miss_of_cloud_cdn_is_never_dropped():
    request = {"httpRequest": {"requestUrl": "http://a.example/x"}}
    log = write("log", records(request | {"jsonPayload": {"cacheId": "FRA-1"}}, request))
    found = inspected(log)
    assert found["nodes"] == {"FRA": 1, "unknown": 1}
    assert "--clients" in found["warnings"][0]
    with pytest.raises(InputError, match=r"a miss has no 'jsonPayload\.cacheId'"):
        scap_cli.instance(config(path=log, node_map=write("map", "name,node\nFRA,A\n")))
    mapped = config(path=log, node_map=write("map", "name,node\nFRA,A\n*,B\n"))
    assert scap_cli.instance(mapped).demand.total == 2


def many(**fields):
    return records(*({k: v(n) if callable(v) else v for k, v in fields.items()} for n in range(30)))


def url(n):
    return f"/{n % 4}"


@pytest.mark.parametrize(
    ("log", "options", "said"),
    [
        (many(url=url, m="GET"), ["--column", "object=m"], "IMPLAUSIBLE: the objects are methods"),
        (many(key=lambda n: f"r{n}", size=5), [], "IMPLAUSIBLE: every object is requested once"),
        (many(path="/var/log/a.log", what=url), ["--column", "object=path"], "for one object"),
        (many(url=url, upstream_status=200), [], "--column status=upstream_status"),
        (many(url=url, zq=lambda n: f"h{n % 3}.example"), [], "--column host=zq"),
        (many(url=url, zq=lambda n: f"w={n % 3}"), [], "--column query=zq"),
        (many(url=url, zq=lambda n: ["FRA", "LHR"][n % 2]), [], "--column node=zq"),
        (many(url=url, a="10.0.0.1", b=lambda n: f"10.0.1.{n}"), [], "'b' is taken as the client"),
        (many(url=url, size=5, hostname=lambda n: f"e{n % 3}.example"), [], "host=hostname"),
        (
            many(url=url, ip="10.0.0.1", zq=lambda n: f"10.0.1.{n}"),
            ["--clients", "clients.csv"],
            "every client is at one node, although the unused field 'zq'",
        ),
    ],
)
def test_a_doubtful_reading_names_the_option_that_settles_it(log, options, said):
    clients()
    assert said in " ".join(inspected(write("log", log), *options)["warnings"])


def test_an_id_gives_way_to_urls_and_a_plan_lists_what_it_ignores():
    log = write("log", many(request=lambda n: f"r{n}", asset=url, node="A", colour="red"))
    assert (inspected(log)["objects"], inspected(log)["warnings"]) == (4, [])
    assert (
        "ignored     request, colour" in scap_in_process("inspect", log, "--format", "table").stdout
    )
    network = "--topology", config()["topology"]["path"], "--origin", "origin", "--budget", 1
    said = scap_in_process("plan", *network, "--demand", log, "--print-config").stderr
    assert "; ignored: request, colour." in said
