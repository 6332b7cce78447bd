"""How often ``scap compare`` finds a difference where there is none."""

from benchmarks.measure import report
from testbed.equals import false_findings


def bench_false_findings():
    alone = false_findings(200, budgets=[12])
    report("comparing: p_value < 0.05 for equals, 20 repeats", alone["p_value"], at_most=0.08)
    swept = false_findings(200, budgets=[8, 10, 12, 14, 16])
    report("comparing: p_by_repeat < 0.05, with 5 budgets", swept["p_by_repeat"], at_most=0.08)
    report("comparing: p_value < 0.05 there", swept["p_value"])
