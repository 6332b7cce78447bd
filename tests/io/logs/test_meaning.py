"""What a log's fields are taken to mean: keys, sizes, nodes and times."""

import json
import re
from ipaddress import IPv4Address
from pathlib import Path

import polars as pl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import scap_cli
from scap_cli import InputError
from scap_cli.io.logs.clients import _ipv4
from testbed.common import write
from tests.io.logs.test_logs import clients, config, counts
from tests.io.logs.writers import Request, combined, common
from tests.support import inspected

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")


def names(log, **keys):
    instance = scap_cli.instance(config(path=write("log", log), node="A", **keys))
    return sorted(instance.object_names)


def records(*listed):
    return "".join(f"{json.dumps(record)}\n" for record in listed)


HOSTED = "host,path,query\nA.example:443,/x,a=1&sig=2&b\nb.example,/x,-\na.example.,/x,sig=3\n"


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, ["a.example/x?a=1&sig=2&b", "a.example/x?sig=3", "b.example/x"]),
        ({"key": "url"}, ["/x", "/x?a=1&sig=2&b", "/x?sig=3"]),
        ({"key": "path"}, ["/x"]),
        ({"drop_query": "SIG"}, ["a.example/x", "a.example/x?a=1&b", "b.example/x"]),
        ({"drop_query": "a,s*", "key": "url"}, ["/x", "/x?b"]),
        ({"columns": {"object": "path"}}, ["a.example/x", "b.example/x"]),
    ],
)
def test_keys(keys, expected):
    assert names(HOSTED, **keys) == expected


def test_a_url_with_a_scheme_stays_as_written_unless_a_key_is_given():
    log = "url\nhttp://a.example/x\nhttps://a.example:443/x\nhttp://b.example\n"
    assert names(log) == ["http://a.example/x", "http://b.example", "https://a.example:443/x"]
    assert names(log, key="host+url") == ["a.example/x", "b.example/"]


def test_a_single_host_is_no_part_of_a_name_even_if_the_holdout_has_another():
    log = "host,url\na.example,/x\n-,/x\na.example,/y\n"
    assert names(log) == ["/x", "/y"]
    assert inspected("log")["objects"] == 2
    assert names(f"{log}b.example,/x\n", holdout=0.25) == ["/x", "/y"]


def test_a_signature_of_any_name_is_noticed_and_an_id_is_not():
    signed = "".join(f"/{n % 3}?zq={n * 7919},{100 + n % 3 * 50}\n" for n in range(60))
    assert "--drop-query zq" in inspected(write("log", f"url,size\n{signed}"))["warnings"][0]
    numbered = "".join(f"/image?id={n},{100 + n * 50}\n" for n in range(60))
    assert inspected(write("log", f"url,size\n{numbered}"))["warnings"] == []


def test_hosts_that_mirror_one_another_are_noticed():
    log = write("log", "host,url,size\na.example,/x,5\nb.example,/x,5\n")
    assert "--key url" in inspected(log)["warnings"][0]


@pytest.mark.parametrize(
    ("fields", "size"),
    [
        ({"sent_http_content_range": "bytes 0-99/5000"}, 5000),
        ({"sent_http_content_range": "bytes 300-399/*"}, 400),
        ({"http_range": "bytes=900-"}, 1000),
        ({"http_range": "bytes=900-99999"}, 1000),
        ({"http_range": "bytes=-100"}, 100),
        ({"object_size": 7000}, 7000),
    ],
)
def test_the_size_behind_a_partial_response(fields, size):
    found = inspected(write("log", records({"url": "/x", "status": 206, "bytes": 100} | fields)))
    assert (found["catalogue_bytes"], found["requested_bytes"]) == (size, 100)
    assert bool(found["warnings"]) == (size == 100)


def test_bytes_count_as_they_were_sent():
    log = "node,url,status,bytes\nA,x,200,1000\nA,x,206,10\nA,x,304,0\nB,x,200,-\nB,y,304,-\n"
    keys = config(path=write("log", log)) | {"cost_per": "byte"}
    assert counts(scap_cli.instance(keys)) == {("A", "x"): 1010, ("B", "x"): 1000}


def test_a_load_limit_counts_requests_and_not_bytes():
    log = "node,url,status,bytes\nA,w,304,0\nA,x,200,100\nA,x,206,1\nA,y,200,60\n"
    keys = config(path=write("log", log)) | {"cost_per": "byte", "budget": "100%"}
    keys |= {"nodes": write("nodes.csv", "node,load_limit\nA,1\n"), "algorithms": "ilp"}
    assert scap_cli.run(keys)["offload"].item() == pytest.approx(60 / 161)


def test_the_first_forwarded_address_is_the_client_if_there_is_one():
    forwarded = ["10.0.1.7, 10.0.0.2", "-", "unknown", "[2001:db8::1]:80", "10.0.1.8:4000"]
    log = records(*({"url": "/", "remote_addr": "10.0.0.1", "xff": each} for each in forwarded))
    assert inspected(write("log", log), "--clients", clients())["nodes"] == {"A": 3, "B": 2}
    chosen = inspected("log", "--clients", clients(), "--column", "client=remote_addr")
    assert chosen["nodes"] == {"A": 5}


def test_sites_are_mapped_by_their_name_their_code_or_a_prefix():
    sites = ["FRA50-C1", "FRA56-P2", "LHR3", "LAX1-C1", "SYD1", ""]
    log = write("log", records(*({"x-edge-location": s, "cs-uri-stem": "/"} for s in sites)))
    rules = "name,node\nfra,A\nFRA56*,b\nL*,B\nLAX1-C1,A\n"
    with pytest.raises(InputError, match=r"line 5: node 'SYD' is not in the network.*--node-map"):
        scap_cli.instance(config(path=log, node_map=write("map.csv", rules)))
    found = scap_cli.instance(config(path=log, node_map=write("map.csv", f"{rules}*,B\n")))
    assert counts(found) == {("A", "/"): 3, ("B", "/"): 3}


def test_node_names_may_differ_in_letter_case_between_files():
    keys = config(path=write("log", "node,object\na,x\nA,x\nb,x\n"))
    keys["topology"]["origin"] = "ORIGIN"
    assert counts(scap_cli.instance(keys)) == {("A", "x"): 2, ("B", "x"): 1}
    with pytest.raises(InputError, match="line 3: node 'A' has a row above too"):
        scap_cli.instance(keys | {"nodes": write("n.csv", "node,ceiling\nA,1\na,2\n")})
    write("links.csv", "source,target\norigin,Ab\norigin,aB\n")
    with pytest.raises(InputError, match="'ab' is not in the network"):
        scap_cli.instance(keys, {"demand.path": write("log", "node,object\nab,x\n")})


@pytest.mark.parametrize(
    "log",
    [
        "url,verb,code\n/x,GET,200\n/y,HEAD,200\n/z,GET,404\n",
        "url,how,status,http_status\n/x,GET,HIT,200\n/y,POST,MISS,200\n/z,GET,MISS,500\n",
        "request,status\nGET /x HTTP/1.1,200 OK\nHEAD /y HTTP/1.1,200 OK\n",
        records(*({"nginx": {"uri": "/x", "method": each}} for each in ("GET", "POST"))),
        records(
            {"url": "/x", "fastly_is_edge": True},
            {"url": "/at-the-shield", "fastly_is_edge": False},
        ),
        records({"url": "/x", "status": 200}, {"level": "info", "msg": "reloaded"}),
        "#Fields: cs-uri-stem sc-status\n/y 404\n#Fields: sc-status cs-uri-stem\n200 /x\n",
    ],
)
def test_only_a_clients_successful_get_counts(log):
    assert names(log) == ["/x"]


def test_a_field_can_be_named_in_every_syntax():
    nested = records({"a": {"^b.*$": "/x"}, "url": "/y"})
    assert names(nested, columns={"object": "a.^b.*$"}) == ["/x"]
    line = combined(Request(10**9, 0, 0, 5))
    assert names(line, columns={"object": "http_referer"}) == ["https://x.example/?a b"]
    assert names("7;x\n8;y\n", columns={"object": 2}) == ["x", "y"]
    with pytest.raises(InputError, match="no column 'nope' for object"):
        names(line, columns={"object": "nope"})


def test_numbers_after_the_size_are_no_doubt_if_the_size_stays_the_same():
    log = "".join(f"{common(Request(10**9, 0, 0, 500))} {micros}\n" for micros in (71, 93))
    found = inspected(write("log", log))
    assert (found["catalogue_bytes"], found["warnings"]) == (500, [])


@pytest.mark.parametrize(
    "time",
    [
        "1781344800",
        "1781344800000",
        "1781344800000000000",
        "20260613100000",
        "2026-06-13T12:00:00+02:00",
        "2026-06-13 10:00:00 UTC",
        "2026-06-13 10:00:00 +0000 UTC",
        "2026-06-13 12:00 Europe/Berlin",
        "2026-06-13 03:00:00,000 PDT",
        "13/06/2026 10:00",
        "6/13/26 10:00 AM",
        "13-Jun-2026 15:30 GMT+5:30",
        "Sat, 13 Jun 2026 10:00:00 GMT",
        "Sat Jun 13 10:00:00 2026",
        "June 13th, 2026 at 10:00",
    ],
)
def test_times(time):
    assert (
        inspected(write("log", [("time", "url"), (time, "/")]))["start"] == "2026-06-13T10:00:00Z"
    )


def test_a_late_date_settles_the_order_of_day_and_month_for_the_whole_file():
    early = [("06/07/2026", "/")] * 1500
    assert inspected(write("log", [("date", "url"), *early]))["start"] is None
    assert inspected("log", "--dates", "month-first")["start"] == "2026-06-07T00:00:00Z"
    found = inspected(write("log", [("date", "url"), *early, ("13/07/2026", "/")]))
    assert (found["start"], found["warnings"]) == ("2026-07-06T00:00:00Z", [])


def test_a_span_of_time_includes_its_start_and_not_its_end():
    log = "".join(f"2026-06-1{day}T00:00:00Z,{day}\n" for day in range(5))
    assert names(f"time,url\n{log}", since="2026-06-11", until="13.06.2026") == ["1", "2"]
    assert names("0 7 5\n10 8 5\n20 9 5\n", since=10) == ["8", "9"]
    with pytest.raises(InputError, match="no field is known to hold the time"):
        names("x\n", since=10)
    with pytest.raises(InputError, match="--until: 'soon' is in no known form"):
        inspected("log", "--until", "soon")


def test_a_users_text_stays_text():
    odd = 'a\'; DROP "x" %s $1 {0} [a] ^.*$'
    name = odd.replace('"', "").replace("*", "")
    write(name, [(odd, "n"), (odd, "5")])
    assert names(Path(name).read_bytes(), columns={"object": odd, "size": "n"}) == [odd]
    assert inspected(name, "--column", f"object={odd}")["objects"] == 1
    literal = "'; (?P<x> 100% \\d $ ["
    found = names(f"{literal} /x;200\n", log_format=f"{literal} $uri;$status")
    assert found == ["/x"]
    assert names("url\n/x?a.b=1&a+b=2&axb=3\n", drop_query="a.b,a+b") == ["/x?axb=3"]


@given(st.lists(st.ip_addresses(v=4).map(str) | st.text("0123456789.xé", max_size=17), min_size=1))
@example(["255.255.255.255", "0.0.0.0", "1.2.3.256", "1.2.3", "1.2.3.4.5", "1..2.3", ""])
def test_addresses_are_read_as_the_standard_library_reads_them(texts):
    def number(text):
        try:  # it refuses leading zeros, which some servers write
            return int(IPv4Address(re.sub(r"\b0+(?=\d)", "", text.removesuffix("."))))
        except ValueError:
            return -1

    assert _ipv4(pl.Series(texts)).tolist() == [number(text) for text in texts]


REQUEST_LINE = '10.0.0.1 - - [13/Jun/2026:10:00:00 +0000] "GET /a HTTP/1.1" 200 5\n'


@pytest.mark.parametrize("prefix", ["2026-06-13T10:00:00.123456789Z stdout F ", "web-1  | "])
def test_the_prefix_of_a_container_is_not_the_client(prefix):
    table = write("clients.csv", "prefix,node\n10.0.0.0/8,A\n*,B\n")
    found = inspected(write("log", prefix + REQUEST_LINE), "--clients", table)
    assert (found["nodes"], found["warnings"]) == ({"A": 1}, [])


def test_unknown_words_before_the_client_are_not_the_client():
    found = inspected(write("log", f"edge7 nginx {REQUEST_LINE}"), "--clients", clients())
    assert (found["nodes"], found["warnings"]) == ({"A": 1}, [])


@pytest.mark.parametrize(
    ("directives", "time"),
    [
        ("[%{%d/%b/%Y:%T}t.%{msec_frac}t %{%z}t]", "[13/Jun/2026:12:00:00.250 +0200]"),
        ("%{%Y-%m-%d}t %{%H:%M:%S}t.%{usec_frac}t", "2026-06-13 10:00:00.250000"),
        ("%{sec}t.%{msec_frac}t", "1781344800.250"),
    ],
)
def test_an_apache_time_in_several_directives(directives, time):
    found = inspected(write("log", f"{time} /a\n"), "--log-format", f"{directives} %U")
    assert found["start"] == "2026-06-13T10:00:00.250Z"


def test_a_size_with_a_doubtful_mark_needs_the_decimal():
    log = write("log", "object\tsize\n/a\t300\n/b\t50.000\n")
    with pytest.raises(InputError, match=r"line 3: size '50\.000' may have a mark"):
        inspected(log)
    assert inspected(log, "--decimal", "comma")["catalogue_bytes"] == 50_300
    assert inspected(write("log", "object,size\n/a,3.000\n/b,5000.000\n"))["requests"] == 2


def test_a_padded_method_and_the_names_of_athena():
    record = {"request_ip": "10.0.0.1", "host": "d1.example", "host_header": "a.example"}
    log = records(*(record | {"uri": "/a", "method": each} for each in ("GET", " get ", "PUT")))
    found = inspected(write("log", log))
    assert found["requests"] == 2
    assert (found["columns"]["client"], found["columns"]["host"]) == ("request_ip", "host_header")
