"""One list of requests, written as each format's own documentation lays it out."""

import bz2
import csv
import gzip
import io
import json
import lzma
import struct
import tarfile
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

import openpyxl
import polars as pl

from scap_cli.io.streams import zstd

HOST = "www.example.com"
NODES = ("FRA", "LHR", "IAD")
CLIENTS = "prefix,node\n10.0.0.0/16,FRA\n10.1.0.0/16,LHR\n2001:db8::/32,IAD\n"


class Request(NamedTuple):
    time: int
    node: int
    item: int
    size: int
    method: str = "GET"
    status: int = 200

    @property
    def ip(self):
        return "2001:db8::7" if self.node == 2 else f"10.{self.node}.3.{self.time % 256}"

    @property
    def path(self):
        return f"/media/{self.item // 2}.mp4"

    @property
    def query(self):
        return f"v={self.item}" if self.item % 2 else ""

    @property
    def url(self):
        return f"{self.path}?{self.query}" if self.query else self.path

    @property
    def line(self):
        return f"{self.method} {self.url} HTTP/1.1"

    @property
    def site(self):
        return NODES[self.node]

    def at(self, form, hours=0):
        zone = timezone(timedelta(hours=hours)) if hours else UTC
        return datetime.fromtimestamp(self.time, zone).strftime(form)

    @property
    def local(self):
        return self.at("%d/%b/%Y:%H:%M:%S %z", -7)

    @property
    def iso(self):
        return self.at("%Y-%m-%dT%H:%M:%SZ")


def lines(line, head=""):
    return lambda requests: (head + "".join(f"{line(r)}\n" for r in requests)).encode()


def json_lines(record):
    return lines(lambda r: json.dumps(record(r)))


def common(r):
    return f'{r.ip} - - [{r.local}] "{r.line}" {r.status} {r.size}'


def combined(r):
    return f'{common(r)} "https://x.example/?a b" "agent \\"1\\" (é)"'


def plain(r):
    fields = {"time": r.iso, "ip": r.ip, "method": r.method, "url": r.url}
    return fields | {"status": r.status, "bytes": r.size}


def table(separator, form, hours=0):
    def write(requests):
        writer = csv.writer(text := io.StringIO(), delimiter=separator)
        writer.writerow([*plain(requests[0]), "note"])
        for r in requests:
            writer.writerow([*(plain(r) | {"time": r.at(form, hours)}).values(), 'two\n"lines"'])
        return text.getvalue().encode()

    return write


def parquet(requests):
    frame = pl.DataFrame([plain(r) for r in requests])
    frame = frame.with_columns(pl.col("time").str.to_datetime("%+"))
    frame.write_parquet(data := io.BytesIO())
    return data.getvalue()


def workbook(requests):
    book = openpyxl.Workbook()
    book.active.append(list(plain(requests[0])))
    for r in requests:
        book.active.append([datetime.fromisoformat(r.iso[:-1]), *list(plain(r).values())[1:]])
    book.save(data := io.BytesIO())
    return data.getvalue()


def halves(requests):
    middle = len(requests) // 2
    return {"access.log.1.gz": gzip.compress(COMBINED(requests[:middle]))} | {
        "access.log": COMBINED(requests[middle:])
    }


def zipped(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w:gz") as archive:
        for name, content in files.items():
            (entry := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return data.getvalue()


def google(r):
    request = {"remoteIp": r.ip, "requestMethod": r.method, "status": r.status}
    request |= {"requestUrl": f"https://{HOST}{r.url}", "responseSize": str(r.size)}
    return {"httpRequest": request, "jsonPayload": {"cacheId": f"{r.site}-1a"}, "timestamp": r.iso}


def akamai(r):
    record = {"reqTimeSec": f"{r.time}.000", "cliIP": r.ip, "statusCode": str(r.status)}
    record |= {"reqHost": HOST, "reqMethod": r.method, "reqPath": r.path[1:], "bytes": str(r.size)}
    return record | ({"queryStr": r.query} if r.query else {})


def azure(r):
    fields = {"trackingReference": f"0a{r.time}", "httpMethod": r.method, "pop": r.site}
    fields |= {"requestUri": f"https://{HOST}:443{r.url}", "requestBytes": "310", "clientIp": r.ip}
    fields |= {"responseBytes": str(r.size), "httpStatusCode": str(r.status), "cacheStatus": "HIT"}
    return {"time": r.iso, "category": "FrontDoorAccessLog", "properties": fields}


def real_time(r):
    fields = [f"{r.time}.000", r.ip, 0.002, r.status, r.size, r.method, "https", HOST, r.url, 34]
    fields += [f"{r.site}50-C1", "a0b1==", f"d{r.node}.example.net", 0.002, "HTTP/2.0", "IPv4"]
    fields += [
        "curl/8.1",
        "-",
        "-",
        r.query or "-",
        "Hit",
        "-",
        "TLSv1.3",
        "TLS_AES_128_GCM_SHA256",
        "Hit",
        "-",
        "-",
    ]
    return "\t".join(map(str, [*fields, "video/mp4", r.size, "-", "-", 4000, "Hit", "DE"]))


COMBINED = lines(combined)
_DATE = "%Y-%m-%d\t%H:%M:%S"
# Each is a writer and the value of log_format. These formats name clients or sites.
SERVERS = {
    "common": (lines(common), None),
    "combined": (COMBINED, None),
    "vhost": (lines(lambda r: f"{HOST}:443 {combined(r)}"), None),
    "nginx": (
        lines(lambda r: combined(r).replace(r.ip, "192.0.2.1", 1) + f' "{r.ip}, 192.0.2.9"'),
        None,
    ),
    "syslog": (lines(lambda r: f"<134>1 {r.iso} edge7 nginx 12 - - {combined(r)}"), None),
    "nginx format": (
        lines(lambda r: f"{r.time}.000|{r.ip}|{r.status}|0.003|{r.size}|{r.method}|{HOST}{r.url}"),
        "log_format cdn '$msec|$remote_addr|$status|'\n"
        "  '$request_time|$bytes_sent|$request_method|$host$uri$is_args$args';",
    ),
    "apache format": (
        lines(lambda r: f'{r.at("%F %T")}\t{r.ip} 100% "{r.method} {r.url}" 7 {r.size} {r.status}'),
        'LogFormat "%{%F %T}t\\t%a 100%% \\"%m %U%q\\" %D %B %>s" cdn',
    ),
    "squid": (
        lines(
            lambda r: (
                f"{r.time}.000 {7:6} {r.ip} TCP_MISS/{r.status} {r.size} {r.method} {r.url} "
                "- HIER_DIRECT/192.0.2.1 video/mp4"
            )
        ),
        None,
    ),
    "haproxy": (
        lines(
            lambda r: (
                f"{r.at('%b %e %T')} lb haproxy[9]: {r.ip}:4000 [{r.at('%d/%b/%Y:%T')}.000] "
                f"web~ pool/s1 0/0/1/2/3 {r.status} {r.size} - - ---- 1/1/0/0/0 0/0 {{a b|c}} {{}} "
                f'"{r.method} https://{HOST}{r.url} HTTP/2.0"'
            )
        ),
        None,
    ),
    "alb": (
        lines(
            lambda r: (
                f"h2 {r.iso} app/lb/0a {f'[{r.ip}]' if r.node == 2 else r.ip}:4000 - -1 -1 -1 "
                f'{r.status} - 34 {r.size} "{r.method} https://{HOST}:443{r.url} HTTP/2.0" "-"'
            )
        ),
        None,
    ),
    "s3": (
        lines(
            lambda r: (
                f"0a0a bucket [{r.local}] {r.ip} - ID REST.{r.method}.OBJECT {r.path[1:]} "
                f'"{r.line}" {r.status} - {r.size} {r.size} 10 9 "-" "agent" -'
            )
        ),
        None,
    ),
    "cloudfront": (
        lines(
            lambda r: (
                f"{r.at(_DATE)}\t{r.site}50-C1\t{r.size}\t{r.ip}\t{r.method}\td0.example.net"
                f"\t{r.path}\t{r.status}\t{r.query or '-'}"
            ),
            "#Version: 1.0\n#Fields: date time x-edge-location sc-bytes c-ip cs-method cs(Host) "
            "cs-uri-stem sc-status cs-uri-query\n",
        ),
        None,
    ),
    "iis": (
        lines(
            lambda r: (
                f"{r.at('%F %T')} {r.method} {r.path} {r.query or '-'} {r.ip} {r.status} {r.size}"
            ),
            "#Fields: date time cs-method cs-uri-stem cs-uri-query c-ip sc-status sc-bytes\n",
        ),
        None,
    ),
    "cloudflare": (
        json_lines(
            lambda r: (
                {"ClientIP": r.ip, "ClientRequestHost": HOST, "ClientRequestURI": r.url}
                | {"ClientRequestMethod": r.method, "EdgeResponseStatus": r.status}
                | {"EdgeResponseBytes": r.size, "EdgeStartTimestamp": r.time * 10**9}
            )
        ),
        None,
    ),
    "fastly": (
        json_lines(
            lambda r: (
                {"timestamp": r.at("%FT%T%z", 2), "client_ip": r.ip, "host": HOST}
                | {"url": r.url, "request_method": r.method, "response_status": r.status}
                | {"response_body_size": r.size, "fastly_is_edge": True}
            )
        ),
        None,
    ),
    "scap": (
        json_lines(
            lambda r: (
                {"time": r.time, "node": r.site, "client": r.ip, "method": r.method, "host": HOST}
                | {"url": r.url, "status": str(r.status), "body_bytes": str(r.size)}
                | {"content_range": "", "cache_status": "MISS", "ttl": "", "from_cache": ""}
            )
        ),
        None,
    ),
    "akamai": (json_lines(akamai), None),
    "azure": (json_lines(azure), None),
    "azure, event hub": (lambda rs: json.dumps({"records": [*map(azure, rs)]}).encode(), None),
    "cloudfront, real time": (lines(real_time), None),
    "docker": (
        json_lines(lambda r: {"log": f"{combined(r)}\n", "stream": "stdout", "time": r.iso}),
        None,
    ),
    "envoy": (
        lines(
            lambda r: (
                f'[{r.at("%FT%T")}.000Z] "{r.line}" {r.status} - 0 {r.size} 7 5 "{r.ip}" '
                f'"curl/8.1" "0a-1b" "{HOST}" "192.0.2.1:80"'
            )
        ),
        None,
    ),
    "nginx proxy manager": (
        lines(
            lambda r: (
                f'[{r.local}] HIT - {r.status} - {r.method} https {HOST} "{r.url}" [Client {r.ip}] '
                f'[Length {r.size}] [Gzip -] [Sent-to 192.0.2.1] "curl/8.1" "-"'
            )
        ),
        None,
    ),
    "squid format": (
        lines(lambda r: f"{r.time}.000 {r.method} {r.url} {r.size} {r.status} TCP_HIT {r.ip}"),
        "logformat cdn %ts.%03tu %rm %ru %<st %03>Hs %Ss %>a",
    ),
    "traffic server format": (
        lines(lambda r: f"{r.ip} {r.time} {r.method} {r.url} {r.status} {r.size}"),
        "%<chi> %<cqts> %<cqhm> %<pqu> %<pssc> %<pscl>",
    ),
    "google": (json_lines(google), None),
    "google, indented": (lambda rs: json.dumps([*map(google, rs)], indent=2).encode(), None),
    "caddy": (
        json_lines(
            lambda r: (
                {"ts": float(r.time), "size": r.size, "status": r.status}
                | {
                    "request": {"client_ip": "192.0.2.1", "method": r.method, "host": HOST}
                    | {"uri": r.url, "headers": {"X-Forwarded-For": [r.ip]}}
                }
            )
        ),
        None,
    ),
    "traefik": (
        json_lines(
            lambda r: (
                {"ClientHost": r.ip, "RequestPath": r.url, "RequestMethod": r.method}
                | {"DownstreamStatus": r.status, "DownstreamContentSize": r.size, "RequestCount": 7}
                | {"StartUTC": r.at("%FT%T.000000000Z")}
            )
        ),
        None,
    ),
    "nginx json": (
        json_lines(
            lambda r: (
                {"time_local": r.local, "remote_addr": r.ip, "request": r.line}
                | {"uri": r.path, "status": str(r.status), "body_bytes_sent": str(r.size)}
            )
        ),
        None,
    ),
    "json": (json_lines(plain), None),
    "csv": (table(",", "%Y-%m-%d %H:%M:%S UTC"), None),
    "csv, european": (table(";", "%d.%m.%Y %H:%M:%S CET", 1), None),
    "tsv": (table("\t", "%b %d, %Y %I:%M:%S %p"), None),
    "parquet": (parquet, None),
    "xlsx": (workbook, None),
    "gzip": (lambda rs: gzip.compress(COMBINED(rs)), None),
    "bzip2": (lambda rs: bz2.compress(COMBINED(rs)), None),
    "xz": (lambda rs: lzma.compress(COMBINED(rs), preset=0), None),
    "zstd": (lambda rs: zstd.compress(COMBINED(rs)), None),
    "zip": (lambda rs: zipped(halves(rs)), None),
    "tar": (lambda rs: tarred(halves(rs)), None),
}
# These have a time, a number for the object and a size, and nothing else.
TRACES = {
    "time id size": lines(lambda r: f"{r.time} {r.item + 1} {r.size}"),
    "libcachesim": lines(lambda r: f"{r.time}, {r.item + 1}, {r.size}", "# time, object, size\n"),
    "wikimedia": lines(
        lambda r: f"{r.time}\t{r.item + 1}\t{r.size}\t0.1",
        "relative_unix\thashed_host_path_query\tresponse_size\ttime_firstbyte\n",
    ),
    "oracleGeneral": lambda requests: b"".join(
        struct.pack("<IQIq", r.time, r.item + 1, r.size, -1) for r in requests
    ),
}
