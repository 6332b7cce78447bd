"""One real server under a real trace, run by ../shared/tools/cache_lab.py, beside its replay."""

import importlib.util
import os
import sys
import warnings
from functools import cache
from unittest import mock

import numpy as np
import pandas as pd

import scap_cli
from testbed import servers
from testbed.common import DATA, write

CACHE_LAB = DATA.parent / "tools/cache_lab.py"
# Its clock's speed, and the real seconds between requests, so that nginx trims between any two.
_NGINX_SPEED, _NGINX_GAP = 25_000, 0.001


@cache
def _lab():
    os.environ["PATH"] += f"{os.pathsep}/usr/sbin"
    os.environ["LIBFAKETIME"] = servers.faketime() or ""
    spec = importlib.util.spec_from_file_location("cache_lab", CACHE_LAB)
    sys.modules["cache_lab"] = module = importlib.util.module_from_spec(spec)
    with mock.patch.object(sys, "dont_write_bytecode", True):  # the folder is not the project's
        spec.loader.exec_module(module)
    return module


def first_requests(trace, count, small=False):
    """Sizes are capped at 200 kB. If ``small``, they are a twentieth of that, and 50 at least."""
    log = pd.read_csv(DATA / "traces" / trace, nrows=count, usecols=["object", "size"])
    size = log.groupby("object")["size"].transform("max")
    return log.assign(size=np.clip(size // 20, 50, 200_000) if small else size.clip(1, 200_000))


def differences(software, log, storage):
    """In points, the replay's hit ratio and byte hit ratio less the server's; and the server's."""
    lab = _lab()
    gap, requests = _NGINX_GAP * (software == "nginx"), enumerate(log.itertuples(index=False))
    trace = [lab.Request(str(name), int(size), n * gap) for n, (name, size) in requests]
    options = {"speed": _NGINX_SPEED} if software == "nginx" else {}
    with (
        servers.shared_folder() as folder,
        lab.origin() as port,
        getattr(lab, software)(folder / "run", port, storage, **options) as server,
    ):
        real = lab.replay(server, trace)
    assert "BROKEN" not in real.statuses
    network = {"topology": write("one.csv", "source,target\norigin,cache\n"), "origin": "origin"}
    design = write("one-cache.csv", f"node,capacity\ncache,{storage}B\n")
    with warnings.catch_warnings(action="ignore"):
        found = scap_cli.replay(design, **network, demand=log, software=software).table.iloc[0]
    off = found["hit_ratio"] - real.hit_ratio, found["byte_hit_ratio"] - real.byte_hit_ratio
    return 100 * off[0], 100 * off[1], real.hit_ratio
