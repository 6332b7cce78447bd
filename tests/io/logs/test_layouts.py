"""Wrappers, format strings, lines in no known format, and a spreadsheet's dates."""

import json

import pytest

import scap_cli
from scap_cli import InputError
from scap_cli.io.logs import recognition
from testbed.common import write
from tests.io.logs.test_logs import clients
from tests.support import inspected, scap_in_process

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")

TIME, ISO, EPOCH = "17/Mar/2026:09:00:00 +0000", "2026-03-17T09:00:00", "1773738000"
REQUESTS = [
    {"ip": "10.0.0.1", "url": "/a", "status": 200, "size": 500, "cache": "MISS"},
    {"ip": "10.0.1.1", "url": "/a", "status": 200, "size": 500, "cache": "HIT"},
    {"ip": "10.0.1.2", "url": "/b", "status": 200, "size": 70, "cache": "MISS"},
    {"ip": "10.0.0.1", "url": "/c", "status": 404, "size": 10, "cache": "MISS"},
]
COMMON = '{ip} - - [{time}] "GET {url} HTTP/1.1" {status} {size}'


def filled(line):
    return [line.format(**each, time=TIME, iso=ISO, epoch=EPOCH) for each in REQUESTS]


def read(lines, *options):
    """The warnings and the hits, once all else is known to be right."""
    text = lines if isinstance(lines, str) else "\n".join(lines)
    found = inspected(write("log", text), "--clients", clients(), *options)
    assert (found["nodes"], found["catalogue_bytes"]) == ({"A": 1, "B": 2}, 570)
    assert found["start"].startswith(ISO)
    return found["warnings"], (found["cache_status"] or {}).get("hit")


@pytest.mark.parametrize(
    "header",
    [
        "<134>",
        "<134>nginx: ",
        "<134>Mar 17 09:00:00 ",
        "Mar  7 09:00:00 edge nginx[7]: ",
        "Mar 17 2026 09:00:00 10.9.9.9 local7.info (squid-1)[41]: ",
        "Tue Mar 17 09:00:00 2026 daemon.info nginx[1]: ",
        "2026-03-17T09:00:00.123+01:00 edge nginx/access: ",
        "<134>2026-03-17T09:00:00Z cache-fra1 my_logs[3]: ",
        '<134>1 2026-03-17T09:00:00Z edge nginx 1 - [a@1 b="c\\]d"][e f="g"] \ufeff',
        "187 <134>1 2026-03-17T09:00:00Z host app web.1 - ",
        "Mar 17 09:00:01 relay syslog: <134>Mar 17 09:00:00 edge nginx: ",
    ],
)
def test_any_syslog_header(header):
    assert read([header + line for line in filled(COMMON)]) == ([], None)
    as_json = [header + json.dumps(each | {"time": ISO}) for each in REQUESTS]
    assert read(as_json) == ([], 1)


@pytest.mark.parametrize(
    "line",
    [
        COMMON + " {cache}",
        '{{"ts": {epoch}, "ip": "{ip}", "uri": "{url}", "status": {status}, '
        '"bytes": {size}, "cache": "{cache}"}}',
    ],
)
@pytest.mark.parametrize("key", ["log", "message", "textPayload"])
def test_a_record_around_each_line(key, line):
    wrapped = [
        {key: f"{text}\n", "stream": "stdout", "time": "2001-01-01"} for text in filled(line)
    ]
    assert read(list(map(json.dumps, wrapped))) == ([], 1)
    table = write("table", [("timestamp", "message"), *((1, text) for text in filled(line))])
    assert inspected(table)["requests"] == 3


def test_a_format_string_is_that_of_the_line_inside_the_record():
    wrapped = [json.dumps({"log": text}) for text in filled("{epoch};{size};{status};{ip};{url}")]
    assert read(wrapped, "--log-format", "$msec;$bytes_sent;$status;$remote_addr;$uri") == (
        [],
        None,
    )


@pytest.mark.parametrize("block", [1 << 24, 53])
@pytest.mark.parametrize(
    "batches",
    [
        lambda rs: json.dumps({"records": rs}),
        lambda rs: json.dumps({"Records": rs}, indent=2),
        lambda rs: "\n".join(json.dumps({"records": each}) for each in (rs[:1], [], rs[1:])),
        lambda rs: json.dumps({"success": True, "result": rs, "errors": [], "next": None}),
    ],
)
def test_batches_of_records(batches, block, monkeypatch):
    monkeypatch.setattr(recognition, "BLOCK", block)
    padded = [each | {"time": ISO, "note": "x" * 700} for each in REQUESTS]
    assert read(batches(padded)) == ([], 1)
    with pytest.raises(InputError, match="cut short"):
        inspected(write("cut", batches(padded)[:-300]))


@pytest.mark.parametrize(
    ("text", "line", "hits"),
    [
        (
            "logformat squid %ts.%03tu %6tr %>a %Ss/%03>Hs %<st %rm %ru %[un %Sh/%<a %mt",
            "{epoch}.000      7 {ip} TCP_{cache}/{status} {size} GET {url} - HIER_NONE/- a/b",
            1,
        ),
        (
            '%>a %[ui %[un [%tl] "%rm %ru HTTP/%rv" %>Hs %<st "%{Referer}>h" %Ss:%Sh',
            COMMON + ' "-" TCP_{cache}:HIER_DIRECT',
            1,
        ),
        (
            """format: '%<chi> - %<caun> [%<cqtn>] "%<cqtx>" %<pssc> %<pscl> %<{X-Cache}psh>'""",
            COMMON + " {cache} from edge",
            1,
        ),
        (
            "%<cqtd> %<cqtt> %<chi> %<{Host}cqh> %<pqup> %<pssc> %<psql>",
            "2026-03-17 09:00:00 {ip} a.example x{url} {status} {size}",
            None,
        ),
        (
            '[%START_TIME(%Y/%m/%d %H:%M:%S)%] %DOWNSTREAM_REMOTE_ADDRESS% "%REQ(:METHOD)% '
            '%REQ(X-ENVOY-ORIGINAL-PATH?:PATH):256%" %RESPONSE_CODE% %BYTES_RECEIVED% %BYTES_SENT% '
            "%RESP(X-CACHE)%\\n",
            '[2026/03/17 09:00:00] {ip}:4000 "GET {url}" {status} 9 {size} {cache}',
            1,
        ),
        (
            'log-format "%ci:%cp [%tr] %ft %b/%s %TR/%Tw/%Tc/%Tr/%Ta %ST %B %CC %CS %tsc '
            '%ac/%fc/%bc/%sc/%rc %sq/%bq %hr %hs %{+Q}r"',
            "{ip}:4 [17/Mar/2026:09:00:00.000] web~ p/s 0/0/1/2/3 {status} {size} - - ---- "
            '1/1/0/0/0 0/0 {{a b|c}} "GET {url} HTTP/1.1"',
            None,
        ),
        (
            "%Ts.%ms\\ %ci\\ %HM\\ %HP%HQ\\ %ST\\ %B"
            "\\ %{+Q}[capture.req.hdr(0)]\\ %[res.cache_hit]",
            '{epoch}.000 {ip} GET {url} {status} {size} "a b" 0',
            0,
        ),
        (
            'log-format "%{+Q}o %{-Q}ci - - [%trg] %r %ST %B %cp %hrl %hsl"',
            COMMON + " 4000",
            None,
        ),
        (
            "%h %t %{json.escape(req.url)}V %>s %B %{tls.client.protocol}V %{fastly_info.state}V",
            "{ip} [{time}] {url} {status} {size} TLSv1.{size} {cache}-CLUSTER",
            1,
        ),
        (
            "%{c}a %a %{sec}t %{msec_frac}t %U %>s %b",
            "10.0.0.9 {ip} {epoch} 000 {url} {status} {size}",
            None,
        ),
        (
            "%<chi> %<cqts> %<cqu> %<cquuc> %<pssc> %<pscl>",
            "{ip} {epoch} http://origin/ http://a.example{url} {status} {size}",
            None,
        ),
        (
            "%{%Y/%m/%d.%H:%M:%S}tl %>a %Ss/%03>Hs %<st %rm %ru",
            "2026/03/17.09:00:00 {ip} TCP_{cache}/{status} {size} GET {url}",
            1,
        ),
        (
            "%h %t %U %>s %b %{cache-status}e",
            "{ip} [{time}] {url} {status} {size} conditional cache hit: entity refreshed",
            0,
        ),
        (
            "$remote_addr $msec $uri $status $bytes_sent $sent_http_cache_status $request_time",
            "{ip} {epoch} {url} {status} {size} shield; fwd=miss, edge; hit 0.001",
            3,
        ),
    ],
)
def test_format_strings(text, line, hits):
    assert read(filled(line), "--log-format", text) == ([], hits)


@pytest.mark.parametrize(
    "line",
    [
        COMMON + ' "-" "a \\"b\\" c" 0.003 192.0.2.8:80, 192.0.2.9:80 {cache}',
        COMMON + ' "-" "agent" cache: {cache}',
        COMMON.replace("{ip}", "192.0.2.7") + ' rt=0.1 forwarded="{ip}, 192.0.2.1" cs={cache}',
        COMMON + " [{cache}]",
        '{ip} {cache} [{time}] "GET {url} HTTP/1.1" {status} {size}',
        '{iso}Z {ip} "GET {url} HTTP/2.0" {status} {size} {cache}',
        'at=info time={iso}Z method=GET path="{url}" fwd="{ip}" '
        "status={status} bytes={size} c={cache}",
        '[{time}] {cache} - {status} - GET https a.example "{url}" [Client {ip}] [Length {size}]',
    ],
)
def test_further_fields_and_other_layouts_are_known_by_their_values(line):
    assert read(filled(line)) == ([], 1)


def test_a_label_is_found_wherever_it_stands():
    tails = ["rt=1 cs=MISS", "cs=HIT", "ua=- rt=2 cs=MISS", "cs=MISS"]
    assert read([" ".join(each) for each in zip(filled(COMMON), tails, strict=True)]) == ([], 1)


@pytest.mark.parametrize("separator", ",;\t| ")
def test_a_table_without_a_header_is_read_by_its_values_with_a_warning(separator):
    line = separator.join(["{epoch}", "7", "{cache}", "{url}", "{size}", "{ip}", "{status}"])
    (warning,), hits = read(filled(line))
    assert hits == 1
    assert "their values suggest" in warning


def test_an_error_log_is_no_access_log():
    line = '2026/03/17 09:00:00 [error] 7#7: *1 open() "/srv{url}" failed, client: {ip}, '
    line += 'request: "GET {url} HTTP/1.1"'
    with pytest.raises(InputError, match="no known format"):
        inspected(write("log", "\n".join(filled(line))))


def test_the_binary_log_of_traffic_server_names_its_converter():
    with pytest.raises(InputError, match="traffic_logcat"):
        inspected(write("squid.blog", bytes.fromhex("ceface0a02000000") + bytes(88)))


@pytest.mark.parametrize(
    "table",
    [
        "time,url\n46098.375,/a\n46105.375011574,/a\n",
        "time;url\n46098,375;/a\n46105,37501;/a\n",
        "date,url\n46098.375,/a\n46105.375,/a\n",
        "date,time,url\n46098,0.375,/a\n46105,0.375011574,/a\n",
        "date,time,url\n46098,09:00:00,/a\n46105,09:00:01,/a\n",
    ],
)
def test_a_spreadsheets_serial_dates(table):
    found = inspected(write("log", table))
    assert (found["start"], found["span"]) == (f"{ISO}Z", pytest.approx(7 * 86400, abs=1.01))
    assert "--dates seconds" in found["warnings"][0]
    assert inspected("log", "--dates", "serial", "--since", "2026-03-18")["warnings"] == []


@pytest.mark.parametrize("times", [("46098", "46105"), ("46098.123457", "46105.123457")])
def test_seconds_that_could_be_days_say_so_and_the_span_is_shown(times):
    log = write("log", [("time", "url"), *((time, "/a") for time in times)])
    assert "--dates serial" in inspected(log)["warnings"][0]
    assert "span        7 seconds" in scap_in_process("inspect", log, "--format", "table").stdout
    assert inspected(log, "--dates", "serial")["span"] == pytest.approx(7 * 86400)
    assert inspected(log, "--dates", "seconds")["warnings"] == []


def test_a_network_that_falls_apart_over_letter_case_says_so():
    with pytest.raises(InputError, match="'Paris' and 'paris' differ only in letter case"):
        scap_cli.read_topology(write("net.csv", "source,target\no,x\no,Paris\nparis,Lyon\n"))


ISTIO = (
    '[{iso}.000Z] "GET {url} HTTP/1.1" {status} - DETAILS 0 {size} 3 1 "-" "curl/8" "0a" "web:80" '
    '"127.0.0.1:80" inbound|80|| 127.0.0.1:4000 192.0.2.1:80 {ip}:4000 - default'
)


@pytest.mark.parametrize(
    "line",
    [
        ISTIO.replace("DETAILS", 'via_upstream - "-"'),
        ISTIO.replace("DETAILS", '"-" "-"'),
        '{{"start_time": "{iso}Z", "x-envoy-origin-path": "{url}", "response_code": {status}, '
        '"bytes_received": 0, "bytes_sent": {size}, "downstream_remote_address": "{ip}:4000"}}',
        '[{time}] - 200 {status} - GET https a.example "{url}" [Client {ip}] [Length {size}]',
    ],
)
def test_default_lines_without_a_cache_status(line):
    assert read(filled(line)) == ([], None)


def test_a_host_that_haproxy_captures_is_pointed_out():
    line = (
        "10.0.0.1:4 [17/Mar/2026:09:00:00.000] web p/s 0/0/1/2/3 200 9 - - ---- 1/1/0/0/0 0/0 "
        '{%s.example|curl 8} {} "GET / HTTP/1.1"'
    )
    log = write("log", f"{line % 'a'}\n{line % 'b'}\n")
    assert "--column host=first_capture" in inspected(log)["warnings"][0]
    assert inspected(log, "--column", "host=first_capture")["objects"] == 2


def test_a_summary_of_repeated_lines_is_reported():
    lines = [*filled(COMMON), f"message repeated 5 times: [ {filled(COMMON)[0]}]"]
    warnings, _ = read([f"Mar 17 09:00:00 edge nginx: {line}" for line in lines])
    assert "'message repeated 5 times'" in warnings[0]


def test_a_spreadsheet_s_numbers_under_unusual_names():
    rows = [
        (46098.375 + 0.00001, e["ip"], e["url"], f"{e['status']:.2E}", e["size"]) for e in REQUESTS
    ]
    table = write("table.csv", [("logged_at", "ip", "url", "rc", "bytes"), *rows])
    found = inspected(table)
    assert (found["requests"], found["start"][:16]) == (3, ISO[:16])


def test_lines_in_a_column_of_a_table():
    quoted = [line.replace('"', '""') for line in filled(COMMON)]
    rows = [f'{ISO},web1,"{line}"' for line in quoted]
    assert read(["_time,host,_raw", *rows]) == ([], None)


def test_a_size_that_differs_for_one_object_is_doubted():
    line = '[%s] 10.0.0.1 "GET /%d HTTP/1.1" 200 %d %d HIT'
    log = write("log", "\n".join(line % (TIME, n % 3, 90 + n, 1000 + n % 3) for n in range(12)))
    (warning,) = inspected(log)["warnings"]
    assert "'field_6' does not. --column size=" in warning
    assert inspected(log, "--column", "size=field_6")["catalogue_bytes"] == 3003
