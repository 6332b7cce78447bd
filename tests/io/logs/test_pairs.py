"""Pairs that are counted from a trace, and names that are packed, against plain Python."""

from collections import Counter
from unittest import mock

import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st

from scap_cli.base.names import names_at
from scap_cli.io.logs import catalogue
from scap_cli.model import demand

REQUESTS = st.lists(st.tuples(st.sampled_from([0, 1, 6, 7]), st.integers(0, 9)), max_size=12)


@given(st.lists(REQUESTS, max_size=6), st.sampled_from([0, 5, 1000]))
def test_requests_are_counted_by_pair_and_found_again(parts, run):
    arrays = [np.array(part, np.int64).reshape(-1, 2).T for part in parts]
    with mock.patch.object(demand, "_LEAST_RUN", run):
        found = demand.Demand.counted((8, 10), arrays)
    counts = Counter(request for part in parts for request in part)
    assert {(v, k): n for v, k, n in zip(*found.triples(), strict=True)} == counts
    nodes, objects = np.divmod(np.arange(80), 10)
    rates = np.append(found.rates, 0)[found.entries(nodes, objects)]
    assert rates.tolist() == [counts[pair] for pair in zip(nodes, objects, strict=True)]


@given(st.lists(st.text("ab\n,é😀\0", max_size=3), min_size=1, max_size=12), st.data())
def test_packed_names_are_those_of_a_list(names, data):
    with mock.patch.object(catalogue, "_MOST_LISTED", 2):
        found = catalogue.catalogue(pl.Series(names))
    expected = sorted(set(names), key=lambda name: (len(name), name))
    assert (list(found.names), found.names[::-2]) == (expected, expected[::-2])
    assert [found.names[number] for number in found.objects] == names
    numbers = data.draw(st.lists(st.integers(0, len(expected) - 1)))
    assert names_at(found.names, np.array(numbers, int)) == [expected[n] for n in numbers]
