import itertools
import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scap_cli import InputError
from scap_cli.caching import stack_distance
from scap_cli.caching.offline import belady_hits, next_requests
from scap_cli.caching.policies import POLICIES
from testbed.common import write
from testbed.traces import one_cache
from tests.support import data, invoke, rows, scap

SIZES = st.lists(st.sampled_from([1, 1, 2, 3, 7, 40, 10**12]), min_size=6, max_size=6)
SEEDS, LARGEST = st.integers(0, 2**32), st.sampled_from([1, 4, 1000, 10**12])


def random_cache(seed, largest):
    rng = np.random.default_rng(seed)
    size, objects = np.ceil(largest * rng.random(50) ** 6), rng.zipf(1.2, 500) % 50
    capacities = np.unique(np.floor([0, *size[:3], *size.sum() * rng.random(6) ** 5, size.sum()]))
    sent = np.floor(size[objects] * rng.choice([0, 0.5, 1], 500)) if seed % 2 else size[objects]
    return one_cache(objects, sent, size), capacities


@given(SEEDS, LARGEST)
def test_the_one_pass_of_lru_equals_its_replays(seed, largest):
    one, capacities = random_cache(seed, largest)
    weights = np.column_stack([np.ones(500), one.requests.sent])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stack_distance, "_LEAST_PLACES", 1)
        hits = stack_distance.lru_hits(one.objects, weights, one.size, capacities)
    replays = np.array([one.replay("lru", capacity) for capacity in capacities])
    assert hits == pytest.approx((1 - replays) * weights.sum(axis=0), rel=1e-9, abs=0.4)
    assert one.miss_ratios("lru", capacities).tolist() == replays.tolist()


@settings(max_examples=15)
@given(SEEDS, LARGEST)
def test_offline_is_never_above_a_policy(seed, largest):
    one, capacities = random_cache(seed, largest)
    bound = one.miss_ratios("offline", capacities)
    for policy in POLICIES:
        assert np.all(bound <= one.miss_ratios(policy, capacities)), policy


@given(st.lists(st.integers(0, 5), min_size=1, max_size=12), SIZES, st.integers(0, 12))
def test_offline_bounds_the_exhaustive_optimum_and_reaches_it_with_one_size(trace, size, capacity):
    def fewest_misses(size):
        @cache
        def from_here(index, held):
            if index == len(trace):
                return 0
            known = held | {trace[index]}
            kept = (c for n in range(len(known) + 1) for c in itertools.combinations(known, n))
            fitting = (frozenset(c) for c in kept if sum(size[k] for k in c) <= capacity)
            return (trace[index] not in held) + min(from_here(index + 1, c) for c in fitting)

        return from_here(0, frozenset())

    def bound(size):
        one = one_cache(np.array(trace), np.ones(len(trace)), np.array(size, float))
        return round(one.miss_ratios("offline", np.array([capacity * 1.0]))[0, 0] * len(trace))

    assert len(set(trace)) <= bound(size) <= fewest_misses(size)
    assert bound([3] * 6) == fewest_misses([3] * 6)


def test_the_misses_on_a_published_trace():
    expected = {
        "lru": (37750, 28416),
        "fifo": (39818, 30035),
        "sieve": (35582, 27399),
        "clock": (37307, 28022),
        "slru": (35376, 27843),
        "2q": (35754, 28409),
        "arc": (35745, 27163),
        "s3fifo": (34926, 27597),
        "gdsf": (35711, 27541),
    }
    path = data("traces/web07.txt")
    found, _ = invoke("mrc", path, "--policy", "any,offline", "--size", "1000,5000", "--no-plot")
    misses = {
        policy: tuple(round(row["miss_ratio"] * 76_118) for row in own)
        for policy, own in itertools.groupby(found, lambda row: row["policy"])
    }
    assert {policy: misses[policy] for policy in expected} == expected
    assert np.all(misses["tinylfu"] <= 1.02 * np.array([37514, 29469]))
    following = next_requests(np.loadtxt(path, int))
    belady = [76_118 - belady_hits(following, slots, False) for slots in (1000, 5000)]
    assert belady == [27720, 20623]
    assert np.all(np.array(misses["offline"]) <= belady)


def test_a_sample_estimates_the_curve():
    rng = np.random.default_rng(0)
    popularity = np.arange(1.0, 100_001) ** -0.9
    objects = rng.choice(100_000, 400_000, p=popularity / popularity.sum())
    size = np.ceil(rng.lognormal(8, 1, 100_000))
    capacities = np.floor(size.sum() * np.array([0.02, 0.1, 0.3, 1]))
    exact, sampled = (one_cache(objects, size[objects], size, share) for share in (1, 0.05))
    assert len(sampled.size) == round(0.05 * len(exact.size))
    for policy in ("lru", "fifo"):
        expected = exact.miss_ratios(policy, capacities)[:, 0]
        assert sampled.miss_ratios(policy, capacities)[:, 0] == pytest.approx(expected, abs=0.02)


LOG = "time,node,object,size\n1,$A$,x,1000\n2,B,x,1000\n3,$A$,y,3000\n4,$A$,x,1000\n5,B,x,1000\n"


def test_the_command_prints_and_draws_a_curve_for_each_node():
    done = scap("mrc", "-", "--by-node", "--size", "1kB,4kB", input=LOG)
    assert [list(row.values()) for row in rows(done.stdout)] == [
        ["$A$", "lru", "1000", "0.666666666667", "0.8"],
        ["$A$", "lru", "4000", "0.666666666667", "0.8"],
        ["B", "lru", "1000", "0.5", "0.5"],
        ["B", "lru", "4000", "0.5", "0.5"],
    ]
    assert Path("results/mrc/results.csv").read_text() == done.stdout
    assert "figure.png" in json.loads(Path("results/mrc/run.json").read_text())["files"]


@pytest.mark.parametrize(
    ("size", "expected"),
    [
        ([], [2000, 5000]),
        (["--size", "500B..4kB"], [500, 1000, 2000, 4000]),
        (["--size", "1kB..2kB:500B"], [1000, 1500, 2000]),
        (["--size", "1kB..3kB"], [1000, 2000, 3000]),
        (["--size", "50%,0,25%"], [0, 1000, 2000]),
    ],
)
def test_sizes(size, expected):
    found, _ = invoke("mrc", write("log.csv", LOG), *size, "--no-plot")
    assert [(row["node"], row["size"]) for row in found] == [("all", each) for each in expected]


def test_a_sample_is_called_an_estimate():
    assert "estimates" in invoke("mrc", write("log.csv", LOG), "--sample", "50%", "--no-plot")[1]


@pytest.mark.parametrize(
    "option",
    ["--policy lur", "--size 5XB", "--size 1..100000", "--size 9..1", "--sample 0", "--sample 2"],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(InputError, match=option.split()[0]):
        invoke("mrc", write("log.csv", LOG), *option.split())
