"""The config keys of a monthly bill, and the tariff that they make."""

from typing import Self

import numpy as np
from pydantic import model_validator

from scap_cli.base.amounts import DAY, span_of_time
from scap_cli.base.settings import SubkeyError, TablePath
from scap_cli.errors import InputError, InputNote, quote, warn
from scap_cli.io.memory import shown
from scap_cli.io.money import currency_of, is_in
from scap_cli.io.networks.nodes import has_column, node_values
from scap_cli.io.prices import read_prices
from scap_cli.io.sources import Sources
from scap_cli.model.network import Network
from scap_cli.model.prices import PriceList
from scap_cli.model.workload import Workload
from scap_cli.problems.growth_keys import GrowthKeys
from scap_cli.simulation.bill import PURCHASE_COLUMNS, Line, Owned, Tariff

BILL_LABELS = {
    "at": "Time from now",
    "monthly": "Monthly bill",
    "expected_monthly": "Expected monthly bill",
    "expected_monthly_low": "Low end of the expected monthly bill",
    "expected_monthly_high": "High end of the expected monthly bill",
    "holdout_monthly": "Monthly bill on the held-out part",
}
BILL_TABLES = {"bill": Line._fields, "purchase": PURCHASE_COLUMNS}
# In seconds. Four weeks have each day of the week as often as a month has.
_LONG_ENOUGH = 28 * DAY


class PriceKeys(GrowthKeys):
    price_file: TablePath | None = None
    keep_current: bool | None = None

    @model_validator(mode="after")
    def _keeping_needs_prices_and_storage(self) -> Self:
        if self.keep_current and self.price_file is None:
            raise SubkeyError("keep_current", "this is about a bill. Add --prices FILE.")
        if self.keep_current and self.nodes is None:
            raise SubkeyError("keep_current", "this needs today's storage. Add --nodes FILE.")
        return self


def price_list(keys: PriceKeys, sources: Sources) -> PriceList | None:
    return sources.read(read_prices, keys.price_file) if keys.price_file else None


def build_tariff(
    keys: PriceKeys, network: Network, workload: Workload, sources: Sources, utilization: float
) -> Tariff | None:
    if keys.price_file is None or (prices := price_list(keys, sources)) is None:
        return None
    if network.transit_fault:
        raise network.transit_fault
    for written in sorted(network.transit_currencies):
        if not is_in(prices.currency or currency_of(min(network.transit_currencies)), written):
            message = (
                f"a link's transit is in {quote(written)}, and other prices are not. Give all in "
                "one currency."
            )
            raise InputError(message, key="topology")
    owned = {}
    if keys.keep_current:
        if not has_column(keys.nodes, "capacity", sources):
            message = "this needs today's storage. Give the nodes file a column capacity."
            raise InputError(message, key="keep_current")
        storage = node_values(keys.nodes, "capacity", network.names, sources, 0)
        throughput = node_values(keys.nodes, "throughput", network.names, sources, np.inf)
        by_node = zip(network.names, storage.tolist(), throughput.tolist(), strict=True)
        owned = {name: Owned(size, rate) for name, size, rate in by_node if size}
    tariff, place = Tariff(prices, owned, utilization), shown(keys.price_file.path)
    if not prices.currency:
        warn(
            "it names no currency, so amounts have none. Add 'currency: USD', say.",
            place,
            InputNote,
        )
    seconds = float(np.ptp(workload.time_span)) if workload.length else np.inf
    if tariff.transit(network).any() and seconds < _LONG_ENOUGH:
        warn(
            "transit is billed by a month's 95th percentile, and the log is too short for that: it "
            f"spans {span_of_time(seconds)}. A month may have busier days. Give 30 days if you can."
        )
    return tariff
