"""Small logs in each vendor's format, with the values in cases/logs/expected.csv and its notes."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import scap_cli
from scap_cli import InputError
from testbed.common import write
from tests.support import inspected, rows, scap

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")

CASES = Path(__file__).parents[1] / "cases/logs"
EXPECTED = {row["file"]: row for row in rows(CASES / "expected.csv")}
CLIENTS = ("--clients", "clients.csv")


@pytest.fixture(autouse=True)
def among_the_cases(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(CASES, tmp_path / "cases"))


def plan(demand, **options):
    return scap_cli.plan(
        topology="net.csv", origin="ORIGIN", demand=demand, budget="50%", **options
    )


@pytest.mark.parametrize("name", EXPECTED)
def test_the_expected_values(name):
    expected = EXPECTED[name]
    found = inspected(name, *shlex.split(expected["options"]))
    found["nodes"] = len(found["nodes"])
    keys = [key for key in ("requests", "objects", "catalogue_bytes", "nodes") if expected[key]]
    assert [found[key] for key in keys] == [int(expected[key]) for key in keys]
    assert found["lines"] == found["requests"] + sum(found["skipped"].values())
    assert len(found["warnings"]) == (name == "squid_stripped_query.log")


def test_all_that_inspect_says():
    assert inspected("combined.log", *CLIENTS) == {
        "format": "Combined Log Format",
        "columns": {
            "object": "request_uri",
            "client": "remote_addr",
            "size": "body_bytes_sent",
            "time": "time_local",
            "status": "status",
            "method": "request_method",
        },
        "lines": 10,
        "requests": 7,
        "objects": 3,
        "catalogue_bytes": 51300,
        "requested_bytes": 102600,
        "seen_once": 0,
        "start": "2026-05-28T20:26:40Z",
        "end": "2026-05-28T20:27:43Z",
        "nodes": {"FRA": 2, "IAD": 3, "LHR": 2},
        "skipped": {"not GET": 2, "status not 200, 206 or 304": 1},
        "ignored": ["ident", "remote_user", "server_protocol", "http_referer", "http_user_agent"],
        "span": 63,
        "cache_status": None,
        "logged_hit_ratio": None,
        "logged_byte_hit_ratio": None,
        "logged_by_node": {},
        "uncacheable_share": None,
        "median_ttl": None,
        "warnings": [],
    }


@pytest.mark.parametrize(
    "name",
    ["cloudfront.log", "cloudfront_v2.jsonl", "cloudflare.jsonl", "fastly.jsonl", "gcp.jsonl"],
)
def test_a_vendors_sites_are_the_nodes(name):
    assert inspected(name)["nodes"] == inspected("combined.log", *CLIENTS)["nodes"]


@pytest.mark.parametrize(
    ("name", "clients"),
    [("cloudfront.log", None), ("cloudfront_v2.jsonl", None), ("w3c_tabs.log", "clients.csv")],
)
def test_a_holdout_gives_the_plan_of_the_combined_log(name, clients):
    expected = plan("combined.log", clients="clients.csv", holdout=0.3)
    found = plan(name, clients=clients, holdout=0.3)
    assert found.table.equals(expected.table)
    assert found.placement.equals(expected.placement)


def test_a_holdout_with_a_named_zone():
    table = plan("named_zone.csv", clients="clients.csv", holdout=0.3).table
    assert table["holdout_distance"].tolist() == [45] * len(table)


@pytest.mark.parametrize("name", ["nginx_reqtime.log", "nginx_reqlen.log"])
def test_a_number_before_the_size_needs_the_format(name):
    with pytest.raises(InputError, match="--log-format"):
        inspected(name, *CLIENTS)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("signed_urls.log", "--drop-query Expires,Signature,Key-Pair-Id"),
        ("squid_stripped_query.log", "strip_query_terms"),
    ],
)
def test_what_cannot_be_known_gets_a_warning(name, said):
    (warning,) = inspected(name, *CLIENTS)["warnings"]
    assert said in warning


def test_ranges_at_the_end_of_a_line_need_no_format_and_without_them_sizes_get_a_warning():
    found = inspected("range206.log")
    assert (found["catalogue_bytes"], found["warnings"]) == (6311456, [])
    write("cut.log", re.sub(r'(?m) "[^"]*"$', "", Path("range206.log").read_text()))
    (warning,) = inspected("cut.log")["warnings"]
    assert "only a lower limit" in warning


@pytest.mark.parametrize("name", ["vhost_port.log", "vhost_noport.log", "vhost.jsonl"])
def test_hosts_can_be_left_out_of_the_key(name):
    assert inspected(name, "--key", "url")["objects"] == 1


def test_clients_win_over_a_field_of_nodes():
    assert inspected("pop_and_clients.jsonl")["nodes"] == {"FRA": 6}


def test_the_forwarded_address_of_nginxs_own_format_needs_no_option():
    expected = inspected("combined.log", *CLIENTS)["nodes"]
    assert inspected("nginx_xff_last.log", *CLIENTS)["nodes"] == expected


def test_a_plan_says_what_was_read_and_its_report_repeats_the_warnings():
    network = ("--topology", "net.csv", "--origin", "ORIGIN", "--mode", "hindsight")
    done = scap("plan", *network, "--demand", "signed_urls.log", *CLIENTS, "--budget", "50%")
    assert "18 lines read, 18 used" in done.stderr
    assert "Combined Log Format with 18 objects (900 kB) at 3 nodes, from 2026" in done.stderr
    assert "--drop-query" in Path("results/plan/report.html").read_text("utf-8")
    again = scap("run", "results/plan/plan-config.yaml", "--no-plot")
    assert again.stdout == done.stdout
