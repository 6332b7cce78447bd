"""What the caches did, and for how long they may keep an answer."""

import json
import math

import pytest

from scap_cli.io.logs.cache_status import status_in
from scap_cli.io.logs.lifetimes import NOT_STORABLE, lifetime_in
from testbed.common import write
from tests.io.logs.test_meaning import records
from tests.support import inspected, scap_in_process

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")

WORDS = {
    "hit": "HIT|STALE|UPDATING|stream_hit|HIT-STALE-CLUSTER|HIT-WAIT|TCP_CF_HIT|TCP_MEM_HIT:NONE"
    "|TCP_HIT_ABORTED/200|TCP_REF_FAIL_HIT|TCP_REFRESH_FAIL_OLD|REMOTE_HIT|HIT from a.example"
    "|cache hit (stale)|MISS, HIT|Hit from child, Miss from parent|fetch, miss, stale"
    '|a; fwd=miss, b; hit; ttl=-5|"a, b"; hit; key="x,y"|TCP_HIT from a23-1 (AkamaiGHost/10) (-)',
    "miss": "MISS|OriginShieldHit|MISS-WAIT-CLUSTER|TCP_IMS_MISS|TCP_SWAPFAIL|HIT, MISS"
    "|Miss from child, Hit from parent|cache miss: attempting entity save|a; fwd=partial"
    "|a; hit=?0; fwd=uri-miss|response_sent_by_backend|Miss from cloudfront",
    "expired": "EXPIRED|TCP_REFRESH_MISS|TCP_REFRESH_MODIFIED|a; fwd=stale; fwd-status=200"
    "|conditional cache miss: entity modified",
    "revalidated": "REVALIDATED|REVALIDATE from a|RefreshHit|TCP_REFRESH_HIT|HIT-REFRESH-CLUSTER"
    "|MISS-REFRESH|TCP_REFRESH_UNMODIFIED_ABORTED|a; fwd=request; fwd-status=304"
    "|conditional cache hit: entity refreshed|response_from_cache_validated",
    "pass": "BYPASS|dynamic|pipe|hitpass|hitmiss|HITPASS|TCP_CLIENT_REFRESH|TCP_TUNNEL"
    "|CONFIG_NOCACHE|PRIVATE_NOSTORE|a; fwd=request|cache miss: cache unwilling to store response"
    "|Cache-Control: private present|Expires header already expired; not cacheable",
    "other": "-|synth|HIT-SYNTH|UDP_HIT|TCP_DENIED|TCP_REFRESH|TCP_MISS_REDIRECT|ERR_CLIENT_ABORT"
    "|NONE_NONE|Error|BG-ERROR-X|LambdaGeneratedResponse|unknown|PARTIAL_HIT|N/A|a; ttl=5"
    "|cache invalidated by PUT|Error from cloudfront",
}


@pytest.mark.parametrize("expected", WORDS)
def test_each_vendors_words(expected):
    found = {word: status_in(word) for word in WORDS[expected].split("|")}
    assert {word for word in found if getattr(found[word], "name", "") != expected.upper()} == set()


@pytest.mark.parametrize("word", ["WHITE", "hitherto", "a; b", "text/html; charset=utf-8", "200"])
def test_what_only_resembles_a_status_is_unknown(word):
    assert status_in(word) is None


def test_the_ratios_by_node_and_an_unknown_word():
    lines = ["A,/a,100,HIT", "A,/b,900,MISS", "B,/a,100,HIT", "B,/c,50,PASS", "B,/c,50,WARM"]
    log = write("log", "\n".join(["node,url,size,cache_status", *lines]))
    found = inspected(log)
    assert list(found["cache_status"].values()) == [2, 1, 0, 0, 1, 1]
    assert found["logged_by_node"] == {
        "A": {"hit_ratio": 0.5, "byte_hit_ratio": 0.1},
        "B": {"hit_ratio": pytest.approx(1 / 3), "byte_hit_ratio": 0.5},
    }
    (warning,) = found["warnings"]
    assert warning.startswith("log, line 6: 'WARM' is no cache status")
    shown = scap_in_process("inspect", log, "--format", "table").stdout
    assert "logged hits 40.0% of the requests, 16.7% of the bytes" in shown
    assert "A: 50.0% of the requests, 10.0% of the bytes" in shown
    assert "uncacheable 20.0% of the requests" in shown


def test_a_file_without_a_status_has_no_part_in_the_ratio():
    found = inspected(write("a", "url,cache\n/a,HIT\n/b,MISS\n"), write("b", "url\n/a\n/a\n"))
    assert (found["cache_status"]["other"], found["logged_hit_ratio"]) == (2, 0.5)


@pytest.mark.parametrize(
    ("name", "values", "hits"),
    [
        ("cached", [True, False, False], 1),
        ("cache_hit", [1, 1, 0], 2),
        ("response_cache", ["MISS, HIT", "HIT, MISS", "HIT"], 2),
        ("X-Cache", [["MISS", "HIT"], ["HIT", "MISS"], ["MISS"]], 1),
        ("zq", ["TCP_HIT", "TCP_MISS", "-"], 1),
        ("cacheable", [1, 1, 0], None),
        ("cache_miss", [True, False, False], None),
        ("waf", ["pass", "none", "pass"], None),
        ("upstream_http_x_cache", ["HIT", "HIT", "MISS"], None),
    ],
)
def test_which_field_is_the_cache_status(name, values, hits):
    found = inspected(write("log", records(*({"url": "/a", name: each} for each in values))))
    assert (found["cache_status"] or {}).get("hit") == hits


def test_googles_flags_alone_and_cloudfronts_shield():
    flags = [{"cacheLookup": True}, {}, {"cacheLookup": True, "cacheHit": True}]
    flags.append(flags[2] | {"cacheValidatedWithOriginServer": True})
    log = records(*({"httpRequest": {"requestUrl": "http://a.example/"} | f} for f in flags))
    assert list(inspected(write("log", log))["cache_status"].values()) == [1, 1, 0, 1, 1, 0]
    fields = "#Fields: x-edge-location cs-uri-stem x-edge-result-type x-edge-detailed-result-type"
    log = write("log", f"{fields}\nFRA1 /a Hit Hit\nFRA1 /a Hit OriginShieldHit\n")
    assert inspected(log)["logged_hit_ratio"] == 0.5


def test_a_visitor_takes_the_status_of_its_own_subrequest_from_any_file():
    def line(ray, url, status, parent="00"):
        names = "RayID", "ClientRequestURI", "CacheCacheStatus", "ParentRayID"
        return dict(zip(names, (ray, url, status, parent), strict=True))

    visitors = [line(f"a{n}", "/x", "unknown") for n in range(4)]
    subrequests = [line("f1", "/token", "miss", "a0"), line("f2", "/x", "hit", "a0")]
    subrequests += [line("f3", "/inner/x", "bypass", "a1")]
    subrequests += [line("f4", "/p", "hit", "a2"), line("f5", "/q", "miss", "a2")]
    found = inspected(write("a", records(*visitors)), write("b", records(*subrequests)))
    assert list(found["cache_status"].values()) == [1, 0, 0, 0, 1, 2]
    assert (found["requests"], found["uncacheable_share"]) == (4, 0.25)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("3600.000", 3600),
        ("1h30m", 5400),
        ("0s", 0),
        ("public, max-age=60", 60),
        ("max-age=60,+s-maxage=600", 600),
        ('MAX-AGE="5", private="set-cookie"', 5),
        ("max-age=60, no-cache", 0),
        ("max-age=soon", 0),
        ("private, max-age=60", NOT_STORABLE),
        ("no-store", NOT_STORABLE),
        ("public", math.nan),
        ("-1", math.nan),
        ("soon", None),
    ],
)
def test_lifetimes(text, seconds):
    assert lifetime_in(text) == pytest.approx(seconds, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "is_read"),
    [
        ("sent_http_cache_control", True),
        ("resp_headers.Cache-Control", True),
        ("sc(Cache-Control)", True),
        ("cc", True),
        ("http_cache_control", False),
        ("request.headers.Cache-Control", False),
        ("cs(Cache-Control)", False),
    ],
)
def test_only_the_answers_cache_control_gives_the_lifetime(name, is_read):
    values = ["max-age=60", "max-age=60", "public, max-age=900", "private", "-"]
    found = inspected(write("log", "\n".join(json.dumps({"url": "/", name: v}) for v in values)))
    assert [found["median_ttl"], found["uncacheable_share"]] == (
        [60, 0.2] if is_read else [None] * 2
    )
