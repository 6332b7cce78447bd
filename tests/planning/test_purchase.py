"""Monthly bills, whole servers and growth, in plans and replays."""

import re
from pathlib import Path

import pandas as pd
import pytest

import scap_cli
from testbed.common import write
from testbed.purchases import bills_of_case, write_case
from tests.support import rows, said
from tests.support import scap_in_process as scap

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")


@pytest.fixture
def case():
    """Three sites, today's storage at one, and prices at which more would pay."""
    options = write_case(".", 4, 3)
    return {name: options[name] for name in ("topology", "origin", "demand", "nodes", "prices")}


def flags(options):
    return [part for name, value in options.items() for part in (f"--{name}", value)]


def own_row(plan):
    return plan.table.set_index("algorithm").loc[plan.algorithm]


def storage_of(plan):
    own = plan.allocation.query("algorithm == @plan.algorithm and storage > 0")
    return dict(zip(own.node, own.storage, strict=True))


@pytest.mark.parametrize(
    ("seed", "sites"), [(0, 2), (1, 2), (2, 3), (3, 2), pytest.param(7, 4, marks=pytest.mark.slow)]
)
def test_a_plan_is_the_cheapest_of_all_assignments(seed, sites):
    plan, least, today, nothing = bills_of_case(".", seed, sites)
    assert least <= plan <= min(1.02 * least, today, nothing)


@pytest.mark.parametrize(
    "mode", ["cache", "fixed", "hindsight", pytest.param("refill", marks=pytest.mark.slow)]
)
def test_terminal_files_report_and_replay_give_the_same_sums(case, mode):
    shown = scap(
        "plan", *flags(case), "--mode", mode, "--holdout", "0.3", "--format", "table"
    ).stdout
    (row,) = (
        pd.read_csv("results/plan/results.csv").query("algorithm == 'recommended'").itertuples()
    )
    bill, report = (
        pd.read_csv("results/plan/bill.csv"),
        Path("results/plan/report.html").read_text("utf-8"),
    )
    totals = bill.groupby("design").monthly.sum()
    assert totals["plan"] == pytest.approx(row.expected_monthly, abs=0.001)
    assert row.expected_monthly_low <= row.expected_monthly <= row.expected_monthly_high
    assert totals["plan"] < totals.drop("plan").min()
    assert all(f"{total:,.2f}" in text for total in totals for text in (shown, report))
    servers = bill.query("design == 'plan' and item in ('small', 'large')")
    bought = pd.read_csv("results/plan/purchase.csv")
    assert bought.values.tolist() == servers[["where", "item", "quantity"]].values.tolist()
    assert not re.search(
        r"\s--[a-z]|backtest|offload", re.sub(r"(?s)<style>.*</style>", "", report)
    )
    replayed = rows(scap("replay", "results/plan", "today.csv", "--holdout", "0.3").stdout)
    assert float(replayed[0]["monthly"]) == pytest.approx(row.holdout_monthly, abs=0.001)
    assert rows(scap("run", "results/plan/plan-config.yaml", "--no-plot").stdout) == rows(
        Path("results/plan/results.csv")
    )


def test_buying_nothing_is_an_answer(case):
    write("prices.yaml", "servers: [{name: a, storage: 1TB, monthly: 1e5}]\negress: $0.01/GB")
    plan = scap_cli.plan(**case, mode="cache", out="out")
    assert plan.summary.startswith("Buy nothing, and give up today's storage")
    assert (storage_of(plan), Path("out/purchase.csv").read_text()) == ({}, "node,server,count\n")
    kept = scap_cli.plan(**case, mode="cache", keep_current=True)
    assert kept.summary.startswith("Buy nothing, and keep today's storage")
    assert set(kept.bill.item) == {"egress"}


def test_a_server_for_todays_peak_is_a_purchase(case):
    write("prices.yaml", "servers: [{name: a, storage: 1GB, throughput: 1Tbps, monthly: 1e5}]")
    write("today.csv", "node,capacity,throughput\nn0,50GB,1kbps\norigin,1GB,1kbps")
    plan = scap_cli.plan(**case, mode="cache", keep_current=True)
    assert plan.summary.startswith("Buy 1 server")
    assert set(plan.throughput.query("node == 'origin'").capacity_bps) == {1000}


def test_the_months_to_pay_back_follow_from_the_bills(case):
    write(
        "prices.yaml",
        "servers: [{name: a, storage: 50GB, price: 960, months: 48}]\negress: $0.1/GB",
    )
    plan = scap_cli.plan(**case, mode="cache", keep_current=True)
    egress = plan.bill.query("item == 'egress'").set_index("design").monthly
    months = 960 * plan.purchase["count"].sum() / (egress["today"] - egress["plan"])
    assert f"pays back in {months:.1f} months" in plan.summary
    ((node, size),) = pd.read_csv("today.csv").values
    assert storage_of(plan)[node] >= int(size.removesuffix("GB")) * 1e9


@pytest.mark.parametrize("mode", ["cache", "hindsight"])
def test_a_target_and_a_limit_make_dear_servers_worth_buying(case, mode):
    write("prices.yaml", "servers: [{name: a, storage: 20GB, monthly: 1000}]\negress: $0.01/GB")
    case |= {"mode": mode, "nodes": None, "slot": "6h"}
    plan = scap_cli.plan(**case, target_offload=0.5, max_sites=2)
    assert own_row(plan).expected_offload >= 0.5
    assert 1 <= len(storage_of(plan)) <= 2
    with pytest.raises(scap_cli.InputError, match="no servers were found that meet the target"):
        scap_cli.plan(**case, target_offload=0.9, ceiling="20GB")
    links = scap_cli.plan(**case).links.query("algorithm == 'recommended'")
    links = links.assign(capacity=(0.7 * links.peak_bps).where(links.source == "origin"))
    links[["source", "target", "capacity"]].to_csv("net.csv", index=False)
    limited = scap_cli.plan(**case, max_utilization=1)
    assert 0.3 < own_row(limited).max_utilization <= 1
    with pytest.raises(scap_cli.InputError, match="no servers were found that keep the limit"):
        scap_cli.plan(**case, max_utilization=0.01, ceiling="20GB")


def test_a_plan_for_a_budget_is_billed_too(case):
    for mode in ("hindsight", "cache"):
        plan = scap_cli.plan(**case, budget="60GB", minimize="distance", mode=mode, out=mode)
        total = plan.bill.query("design == 'plan'").monthly.sum()
        assert f"The monthly bill is USD {total:,.0f}" in plan.summary
        assert sum(storage_of(plan).values()) <= 60e9
        assert len(plan.purchase) == len(storage_of(plan))


def test_a_table_of_rates_is_priced_by_the_second(case):
    write("prices.yaml", "servers: [{name: a, storage: 1MB, monthly: 10}]\negress: $1/GB")
    rates = pd.DataFrame({"node": "n0", "object": ["x", "y"], "rate": [1, 0.001]})
    sizes = pd.DataFrame({"object": ["x", "y"], "size": "1MB"})
    plan = scap_cli.plan(**case | {"demand": rates, "objects": sizes, "nodes": None})
    assert own_row(plan).expected_monthly == pytest.approx(10 + 0.001 * 1e-3 * 30 * 86400)


def test_more_requests_scale_rates_and_bills_and_more_objects_need_more_storage(case):
    del case["nodes"]
    write("one.csv", "node,capacity\nn0,30GB\n"), write("two.csv", "node,capacity\nn0,60GB\n")
    now = scap_cli.replay(["one.csv", "two.csv"], **case)
    later = scap_cli.replay("one.csv", **case, growth="40%/year", at="2y,12mo")
    assert list(later.table["at"]) == ["12mo", "2y"]
    for column, factors in {"hit_ratio": [1, 1], "origin_peak_bps": [1.4, 1.96]}.items():
        assert list(later.table[column] / now.table[column][0]) == pytest.approx(factors)
    egress = [each.bill.query("item == 'egress'").monthly.iloc[0] for each in (now, later)]
    assert egress[1] == pytest.approx(1.4 * egress[0])
    wider = scap_cli.replay("two.csv", **case, catalogue_growth="2x")
    assert (wider.table.hit_ratio[0], wider.table.storage[0]) == (now.table.hit_ratio[0], 60e9)
    assert "The number of objects is assumed to reach 2 times" in wider.summary


def test_a_replay_says_when_a_link_fills():
    write("net.csv", "source,target,capacity\no,a,1000")
    write("log.csv", "time,node,object,size\n1,a,x,50\n2,a,y,25")
    inputs = {"topology": "net.csv", "origin": "o", "demand": "log.csv", "slot": "1s"}
    found = scap_cli.replay(
        write("now.csv", "node,capacity\na,0"), **inputs, growth="100%/year", at=["1y", "2y", "3y"]
    )
    assert list(found.table.max_utilization) == [0.8, 1.6, 3.2]
    assert (
        "now first exceeds 100% of a capacity at 2y, with 160%. It passes the limit after about "
        "16 months." in found.summary
    )


@pytest.mark.parametrize("mode", ["cache", "fixed"])
def test_later_purchases_only_add_to_earlier_ones(case, mode):
    growth = {"growth": "150%/year", "catalogue_growth": "100%/year", "at": "now,12mo,24mo"}
    plan = scap_cli.plan(**case, **growth, mode=mode, out="out")
    counts = plan.purchase.pivot(index=["node", "server"], columns="at", values="count").fillna(0)
    assert ((counts["now"] <= counts["12mo"]) & (counts["12mo"] <= counts["24mo"])).all()
    assert counts["now"].sum() < counts["24mo"].sum() == plan.purchase.added.sum()
    last = pd.read_csv("out/growth.csv").query("design == 'plan'").iloc[-1]
    assert (last["at"], last.expected_monthly) == ("24mo", own_row(plan).expected_monthly)
    report = Path("out/report.html").read_text("utf-8")
    assert "<h2>Growth</h2>" in report
    assert report.count("These figures are for the traffic of 24 months from now.") == 2
    assert re.search("Loads [^:]*, with the traffic of 24 months from now:", plan.summary)
    assert not re.search(r"\s--[a-z]", report.partition("</style>")[2])


def test_the_first_purchase_has_its_own_saving_and_time_to_pay_back(case):
    server = "{name: box, storage: 50GB, price: 240, months: 24}"
    write("prices.yaml", f"currency: USD\nservers: [{server}]\negress: 0.05/GB")
    del case["nodes"]
    plan = scap_cli.plan(**case, growth="150%/year", at="now,24mo", mode="cache", out="out")
    bills = pd.read_csv("out/growth.csv").query("at == 'now'").set_index("design").expected_monthly
    saving, boxes = (
        bills["today"] - bills["plan"],
        plan.purchase.query("at == 'now'")["count"].sum(),
    )
    (line,) = (each for each in plan.summary.splitlines() if each.startswith("To buy now"))
    found = re.search(r"saves USD (\S+) a month \(likely USD (\S+) to (\S+)\)", line)
    mean, low, high = (float(each.replace(",", "")) for each in found.groups())
    assert low < mean < high
    assert mean == pytest.approx(saving, abs=0.5)
    assert f"pays back in {240 * boxes / (saving + 10 * boxes):,.1f} months." in line
    assert f"USD {saving + 10 * boxes:,.0f} a month is saved" in line
    assert plan.summary.splitlines()[0].endswith(f", {boxes} of them now.")


def test_a_short_log_is_warned_of_only_where_transit_is_billed(case):
    assert "too short" in said(scap_cli.replay, case.pop("nodes"), **case)[1]
    write("prices.yaml", "egress: $1/TB")
    assert "too short" not in said(scap_cli.replay, "today.csv", **case)[1]


def test_names_stay_text_in_the_report(case):
    name = '<script>alert("$x$")</script>'
    for path in (case["topology"], case["demand"], case["nodes"]):
        pd.read_csv(path).replace("n0", name).to_csv(path, index=False)
    write(
        "prices.yaml",
        f"currency: <b>$\\x$\nservers: [{{name: '{name}', storage: 50GB, monthly: 9}}]\ntransit: "
        "9/Mbps",
    )
    scap_cli.plan(**case, mode="cache", out="out")
    report = Path("out/report.html").read_text("utf-8")
    assert "&lt;script&gt;alert" in report
    assert not re.search("<script|<b>", report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--growth 40%", "is no growth"),
        ("--growth 40%/year", "a rate needs dates"),
        ("--at 12mo", "nothing grows"),
        ("--growth 2x --at 12m", "is no time from now"),
        ("--growth 900%/year --at 100y", "beyond a factor"),
        ("--disk 1TB", "storage comes in the servers"),
        ("--traffic-price 1", "this file has all prices"),
        ("--prices bare.yaml", "lists no servers"),
        ("--prices gone.yaml", "gone.yaml"),
        ("--keep-current --nodes ceilings.csv", "a column capacity"),
        ("--minimize distance", "budget"),
        ("--minimize distance --budget 1GB --keep-current", "only a plan that buys"),
        ("--growth=-9%/year --at now,1y", "this traffic shrinks"),
        ("--topology yen.csv", "transit is in 'JPY'"),
        (
            "--minimize distance --budget 1GB --mode hindsight --catalogue-growth 2x",
            "cannot honour",
        ),
    ],
)
def test_a_question_without_an_answer_is_refused(case, options, message):
    write("bare.yaml", "egress: 1/TB"), write("ceilings.csv", "node,ceiling\nn0,1TB")
    pd.read_csv("net.csv").assign(transit="15 JPY").to_csv("yen.csv", index=False)
    assert message in scap("plan", *flags(case), *options.split(), code=2).stderr
