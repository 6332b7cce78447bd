"""``python -m benchmarks [TOPIC[.NAME] ...]``. Exits 1 if a target is missed."""

import os
import sys
import tempfile
from importlib import import_module

from benchmarks.measure import missed

TOPICS = (
    "tree",
    "replication",
    "qos",
    "mesh",
    "placement",
    "logs",
    "caching",
    "servers",
    "forecast",
    "calibration",
    "links",
    "money",
    "runner",
    "comparing",
)

if __name__ == "__main__":
    chosen = [name.partition(".") for name in sys.argv[1:] or TOPICS]
    if not {topic for topic, _, _ in chosen} <= set(TOPICS):
        sys.exit(f"{__doc__}\nThe topics are {', '.join(TOPICS)}.")
    modules = [(import_module(f"benchmarks.{topic}"), only) for topic, _, only in chosen]
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for module, only in modules:
            for name, function in list(vars(module).items()):
                if name.startswith(f"bench_{only}"):
                    function()
    sys.exit(bool(missed))
