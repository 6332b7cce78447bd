"""One trace under random field names, beside decoys. It is read right, refused or warned about."""

import csv
import io
import json
import os
import random
from collections import Counter
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scap_cli
from testbed.common import write

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")

# Names as people choose them. Most are in no list of scap's.
ORDINARY = {
    "path": "url uri path request_path uriPath req.path resource asset file http.target "
    "location_uri",
    "query": "query qs args queryString url_params search req.query",
    "host": "host hostname vhost domain http.host site_host Host-Header requestHost",
    "client": "ip address addr clientIP visitor user_ip src peer.address ip_address client.addr",
    "method": "method verb request action httpVerb req.method op",
    "status": "status code rc result httpStatus resp.status sc returnCode",
    "size": "bytes size len length bytesSent content_length resp.size octets transferred_bytes",
    "time": "time ts when @timestamp logged_at date_time created requestTime at",
    "site": "pop site edge colo dc edge_site popCode node_name location",
    "cache": "cache cacheStatus x_cache cs disposition cache.result hit_status handling",
}
DECOYS = {
    "referer": lambda rng: rng.choice(["-", "https://a.example/x", "https://b.example/?q=1"]),
    "request_id": lambda rng: f"{rng.getrandbits(64):x}",
    "id": lambda rng: rng.getrandbits(40),
    "upstream_addr": lambda rng: f"192.0.2.{rng.randint(1, 3)}:80",
    "server_ip": lambda rng: f"192.0.2.{rng.randint(7, 8)}",
    "upstream_status": lambda rng: rng.choice([200, 200, 502, "-"]),
    "request_length": lambda rng: rng.randint(80, 900),
    "duration_ms": lambda rng: rng.randint(1, 600),
    "port": lambda rng: rng.choice([80, 443]),
    "country": lambda rng: rng.choice(["DEU", "USA", "FRA"]),
    "user_agent": lambda rng: rng.choice(["curl/8.1", "Mozilla/5.0 (X11; Linux)"]),
    "content_type": lambda rng: rng.choice(["image/png", "text/css"]),
    "last_modified": lambda rng: f"2020-01-{rng.randint(10, 28)}T00:00:00Z",
    "cookie": lambda rng: f"session={rng.getrandbits(30)}",
    "waf_action": lambda rng: rng.choice(["pass", "none"]),
}
NODES = {"FRA": "198.51.100.", "LHR": "203.0.113.", "IAD": "198.18.0."}


def trace():
    rng, requests = random.Random(0), []
    for index in range(150):
        item, site = int(rng.paretovariate(0.7)) % 12, rng.choice(list(NODES))
        requests.append(
            {
                "path": f"/media/{item // 4}.png",
                "query": "w=640" * (item % 2),
                "host": f"{'www' if item % 4 < 2 else 'shop'}.example.org",
                "client": f"{NODES[site]}{rng.randint(1, 60)}",
                "method": rng.choice(["GET"] * 8 + ["POST"]),
                "status": rng.choice([200] * 8 + [404]),
                "size": 1000 + 137 * item,
                "time": 1773738000 + 7 * index,
                "site": site,
                "cache": rng.choice(["HIT", "HIT", "MISS", "BYPASS"]),
            }
        )
    return requests


def expected():
    counted = [r for r in trace() if (r["method"], r["status"]) == ("GET", 200)]
    sizes = {(r["host"], r["path"], r["query"]): r["size"] for r in counted}
    return {
        "requests": len(counted),
        "objects": len(sizes),
        "catalogue_bytes": sum(sizes.values()),
        "nodes": Counter(r["site"] for r in counted),
        "span": counted[-1]["time"] - counted[0]["time"],
        "hits": sum(r["cache"] == "HIT" for r in counted),
    }


def written(rng, ordinary_share):
    """The file, and the options that no reading of it could do without."""
    taken = set()

    def name(choices):
        while True:
            odd = "".join(rng.choices("bcdfghjkmnpqrvwxz", k=rng.randint(1, 6)))
            found = rng.choice(choices) if rng.random() < ordinary_share else odd
            if not {found.lower(), found.lower().partition(".")[0] + "!"} & taken:
                taken.update([found.lower(), found.lower() + "!"])
                return found

    unlogged = rng.choice(["site", "client"])
    names = {key: name(text.split()) for key, text in ORDINARY.items() if key != unlogged}
    decoys = {name([key]): DECOYS[key] for key in rng.sample(list(DECOYS), rng.randint(1, 6))}
    is_iso, order = rng.random() < 0.6, [*names.values(), *decoys]
    rng.shuffle(order)
    records = []
    for request in trace():
        if is_iso:
            request["time"] = datetime.fromtimestamp(request["time"], UTC).isoformat()
        record = {names[key]: request[key] for key in names}
        record |= {key: draw(rng) for key, draw in decoys.items()}
        records.append({key: record[key] for key in order})
    if rng.random() < 0.5:
        text = "".join(f"{json.dumps(nested(record))}\n" for record in records)
    else:
        csv.writer(table := io.StringIO()).writerows([order, *map(dict.values, records)])
        text = table.getvalue()
    prefixes = [("prefix", "node"), *((f"{net}0/24", n) for n, net in NODES.items()), ("*", "else")]
    options = {"clients": write("clients.csv", prefixes)} if unlogged == "site" else {}
    return write("log", text), options


def nested(record):
    found = {}
    for name, value in record.items():
        outer, dot, inner = name.partition(".")
        if dot and outer not in record:
            found.setdefault(outer, {})[inner] = value
        else:
            found[name] = value
    return found


def outcome(seed, ordinary_share):
    log, options = written(random.Random(seed), ordinary_share)
    try:
        found = scap_cli.inspect(log, **options)
    except scap_cli.InputError as error:
        assert "--column" in str(error)  # noqa: PT017
        return "refused"
    read = dict(found) | {"hits": (found.cache_status or {}).get("hit")}
    if {key: read[key] for key in expected()} == expected():
        return "right"
    assert any("--column" in warning for warning in found.warnings), found
    return "warned"


@settings(max_examples=int(os.environ.get("SCAP_NAME_CASES", 150)))
@given(st.integers(0, 2**32), st.sampled_from([0, 0.5, 0.8, 1]))
def test_no_names_give_a_wrong_result_in_silence(seed, ordinary_share):
    assert outcome(seed, ordinary_share) in ("right", "refused", "warned")


def test_ordinary_names_need_no_option():
    outcomes = Counter(outcome(seed, 1) for seed in range(100))
    assert outcomes["right"] >= 90, outcomes
