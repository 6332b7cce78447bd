"""Prices as people write them."""

import math

import pytest

from scap_cli.base.settings import TableFile
from scap_cli.errors import InputError
from scap_cli.io.prices import read_prices
from testbed.common import write


def read(text, **options):
    return read_prices(TableFile(path=write("prices.yaml", text), **options))


@pytest.mark.parametrize(
    ("line", "value", "currency"),
    [
        ("egress: $0.05/GB", 0.05e-9, "USD"),
        ("egress: 20/TB", 20e-12, ""),
        ("egress: 0,05 \u20ac / GB", 0.05e-9, "EUR"),
        ("egress: CHF 0.085 per GiB", 0.085 / 2**30, "CHF"),
        ("Egress: 0", 0, ""),
        ("transit: 0.40/Mbps", 0.4e-6, ""),
        ("transit: \u00a3400/Gbit/s/month", 0.4e-6, "GBP"),
        ("transit: 0.40 USD per Mbps per month", 0.4e-6, "USD"),
        ("site: $1,200", 1200, "USD"),
        ("site: 1.200,50 EUR/month", 1200.5, "EUR"),
        ("site: 1 200", 1200, ""),
        ("site: $300\ncurrency: cad", 300, "CAD"),
    ],
)
def test_a_price_has_its_value(line, value, currency):
    prices = read(line)
    assert getattr(prices, line.partition(":")[0].lower()) == pytest.approx(value, rel=1e-12, abs=0)
    assert prices.currency == currency


def test_a_purchase_price_is_spread_over_its_months():
    small, large = read("""
        servers:
          - {name: 007, storage: 2 x 3.84TB, monthly: 180}
          - {name: large, storage: 30TB, throughput: 40Gbps, price: 14400, months: 48, monthly: 20}
    """).servers
    assert small == ("007", 7.68e12, math.inf, 180, 0, 0)
    assert large == ("large", 30e12, 40e9, 320, 14400, 300)


def test_the_decimal_mark_settles_what_is_ambiguous():
    assert [read("site: 1.200", decimal=mark).site for mark in ("point", "comma")] == [1.2, 1200]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no keys with values"),
        ("currency: EUR\nsite: 1.200", "line 2: site: '1.200' could be 1.2 or 1200"),
        ("site: $3\negress: \u20ac1/TB", "line 2: egress: .* is not in 'USD'"),
        ("egress: 0.05", "Write 0.05/GB"),
        ("egress: 0.05/Mbps", "Write 0.05/GB"),
        ("transit: 2000/month", "Write 0.40/Mbps"),
        ("egress: 0.05/Gb", "Write 0.05/GB"),
        ("transit: 0.4", "has no unit"),
        ("transit: 0.4/MB/s", "Write 0.40/Mbps"),
        ("site: 3600/year", "Write 300"),
        ("site: -3", "out of range"),
        ("egres: 1/GB", "Did you mean 'egress'"),
        ("site: 1\nSite: 2", "twice"),
        ("servers: {name: a}", "not a list"),
        ("servers: [{storage: 4TB, monthly: 1,200}]", "a comma has ended the value"),
        ("servers: [{storage: 4, monthly: 1}]", "with a unit"),
        ("servers: [{storage: 0TB, monthly: 1}]", "holds nothing"),
        ("servers: [{storage: 4TB}]", "has no price"),
        ("servers: [{storage: 4TB, price: 100}]", "spread over months"),
        ("servers: [{storage: 4TB, monthly: 1, throughput: 1GB/s}]", "not a rate in bits"),
        ("servers: [{name: site, storage: 4TB, monthly: 1}]", "in the bill already"),
        ("servers: [&a {name: a, storage: 4TB, monthly: 1}, *a]", "in the bill already"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=f"prices.yaml.*{message}"):
        read(text)
