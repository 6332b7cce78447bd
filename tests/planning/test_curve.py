import pandas as pd

import scap_cli
from scap_cli.planning.hindsight import curve
from testbed.common import write


def test_a_large_catalogue_has_fewer_equal_splits_and_the_same_values(monkeypatch):
    options = {
        "topology": write("links.csv", "source,target\no,hub\nhub,A\nhub,B\n"),
        "demand": pd.DataFrame(
            {"node": ["A", "B"] * 20, "object": range(40), "rate": range(1, 41)}
        ),
    }
    whole = scap_cli.plan(**options, origin="o", budget=8).curve
    monkeypatch.setattr(curve, "_MANY_OBJECTS", 39)
    thinned = scap_cli.plan(**options, origin="o", budget=8).curve
    kept = whole[(whole.algorithm == "optimal") | whole.budget.isin([0, 2, 8])]
    assert len(whole) == 18
    assert thinned.equals(kept.reset_index(drop=True))
