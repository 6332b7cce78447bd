import re
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import scap_cli
from testbed.common import ROOT, write
from tests.support import SMALL, scap_in_process

SWEPT = SMALL + "sweep: {budget: [2, 4, 8]}\n"


def texts(path):
    found = ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")
    return [
        "".join(part.strip("\n ") if "\n" in part else part for part in e.itertext()) for e in found
    ]


def drawn(changes, config=SWEPT, **keys):
    found = scap_cli.run(write("c.yaml", config), keys)
    figure = scap_cli.plot(found, {f"figure.{k}": v for k, v in changes.items()}, out="f.svg")
    return figure, texts("f.svg")


def test_plot_draws_the_runs_figure_without_its_code_or_its_store():
    write("mine.py", "import scap_cli\ndef mine(instance): return scap_cli.Solution()")
    scap_in_process("run", write("c.yaml", SWEPT.replace("greedy", "mine.py:mine")), "--out", "out")
    for name in ("mine.py", "c.yaml", "out/runs.sqlite"):
        Path(name).unlink()
    for kind in ("svg", "png"):
        scap_in_process("plot", "out", "--out", f"new/f.{kind}")
        assert Path(f"new/f.{kind}").read_bytes() == Path(f"out/figure.{kind}").read_bytes()


@pytest.mark.parametrize(
    ("width", "points"), [("one-column", 237.6), (2, 504), ("5.08cm", 144), ("3in", 216)]
)
def test_a_pdf_has_its_width_and_fonts_and_repeats(width, points):
    figure, _ = drawn({"width": width, "y": ["cost", "offload"], "font_size": 7})
    scap_cli.plot(scap_cli.run("c.yaml"), {"figure.width": width}, out="a.pdf")
    scap_cli.plot(scap_cli.run("c.yaml"), {"figure.width": width}, out="b.PDF")
    assert Path("a.pdf").read_bytes() == Path("b.PDF").read_bytes()
    figure.savefig("own.pdf")
    for content in (Path("a.pdf").read_bytes(), Path("own.pdf").read_bytes()):
        assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", content)[1]) == pytest.approx(points)
        assert b"/FontFile2" in content
        assert b"/Type3" not in content
    assert set(re.findall(r"font-size: ([\d.]+)px", Path("f.svg").read_text())) == {"7"}
    inside = figure.get_tightbbox()
    assert inside.x0 >= 0
    assert inside.x1 <= figure.get_figwidth()


def test_labels_limits_and_legend_names_and_no_title():
    changes = {"title": "", "xlabel": "Slots", "ylabel": "Hops", "legend.greedy": "_First"}
    figure, found = drawn(changes | {"xlim": [0, 10], "ylim": [0, None]})
    assert [t for t in found if not t[0].isdigit()] == ["Slots", "Hops", "_First", "optimal"]
    assert (figure.axes[0].get_xlim(), figure.axes[0].get_ylim()[0]) == ((0, 10), 0)
    assert "demand: zipf, objects 20, skew 0.8; topology: qary, arity 2, levels 2" in drawn({})[1]


def test_the_config_writes_mathematics_and_data_never_does():
    hostile = r"$\beta$ & <b>\$"
    algorithms = [{"use": "greedy", "name": hostile}, "optimal"]
    changes = {"xlabel": r"$\alpha$, from $5 to $10", "labels.demand.skew": r"$\gamma$"}
    sweep = {"budget": [2, 4], "demand.skew": [0.5, 1], "demand.objects": [20]}
    _, found = drawn(
        changes | {"panels": "budget", "x": "budget"}, algorithms=algorithms, sweep=sweep
    )
    found = [text.replace("\xa0", " ") for text in found]
    assert "α, from $5 to $10" in found  # noqa: RUF001
    assert f"γ = 0.5, {hostile}" in found  # noqa: RUF001
    assert hostile in drawn({"kind": "bar", "x": "algorithm"}, algorithms=algorithms)[1]
    with pytest.warns(scap_cli.InputWarning, match="no formula"):
        assert r"$\nosuch$" in drawn({"title": r"$\nosuch$"})[1]


def test_panels_name_neither_yaml_nor_paths():
    for name, length in (("a/net.csv", 1), ("b/net.csv", 2), ("b/other.csv.gz", 3)):
        Path(name).parent.mkdir(exist_ok=True)
        links = {"source": ["o", "a"], "target": ["a", "b"], "distance": length}
        pd.DataFrame(links).to_csv(name, index=False)

    def titles(key, values):
        topology = {"kind": "file", "path": "a/net.csv", "origin": "o"}
        figure, _ = drawn({}, topology=topology, sweep={"budget": [2, 4], key: values})
        return [axes.get_title() for axes in figure.axes]

    paths = [str(Path(name).absolute()) for name in ("a/net.csv", "b/other.csv.gz", "b/net.csv")]
    assert titles("topology.path", paths[:2]) == ["Network: net", "Network: other"]
    assert titles("topology.path", paths[::2]) == ["Network: a net.csv", "Network: b net.csv"]
    trees = [{"kind": "qary", "arity": arity, "levels": 2} for arity in (2, 3)]
    assert titles("topology", trees) == ["Network: arity 2", "Network: arity 3"]
    sizes = [{"kind": "constant", "size": 1}, {"kind": "uniform", "low": 1, "high": 2}]
    assert titles("objects", sizes) == [
        "Objects: constant, size 1",
        "Objects: uniform, low 1, high 2",
    ]


def test_an_algorithm_has_a_line_for_each_value_of_its_own_keyword_alone():
    def mine(instance, count):
        return scap_cli.Solution([1] * count, range(count))

    sweep = {"budget": [2, 4], "algorithms.mine.count": [1, 2]}
    figure, _ = drawn(
        {"labels.algorithms.mine.count": "k"}, algorithms=[mine, "greedy"], sweep=sweep
    )
    names = [text.get_text() for text in figure.legends[0].get_texts()]
    assert (len(figure.axes), names) == (1, ["mine, k = 1", "mine, k = 2", "greedy"])


def test_ticks_suit_the_values_and_an_algorithm_keeps_its_style():
    sweep, keys = {"budget": [5, 8]}, {"algorithms": ["uniform", "greedy", "optimal"]}
    whole, _ = drawn({"logy": True}, sweep=sweep, **keys)
    low, high = whole.axes[0].get_ylim()
    assert sum(low <= tick <= high for tick in whole.axes[0].get_yticks()) >= 3
    assert not (whole.axes[0].get_xticks() % 1).any()
    part, _ = drawn({"where.algorithm": ["uniform", "optimal"]}, sweep=sweep, **keys)
    markers = [[line.get_marker() for line in f.legends[0].get_lines()] for f in (whole, part)]
    assert markers[1] == markers[0][::2]
    with pytest.warns(scap_cli.InputWarning, match="little room"):
        drawn({"width": 1, "height": "3cm"})


def test_periods_and_miss_ratios_are_drawn_again_as_they_were():
    small = {"repeats": 2, "sweep.topology.nodes": [4, 5]}
    found = scap_cli.run(ROOT / "configs/mesh-fig3.yaml", small, out="mesh")
    curves = scap_cli.mrc(ROOT / "examples/access.log", policy="lru,fifo", out="mrc")
    for folder, frame in (("mesh", found), ("mrc", curves)):
        for source in (folder, frame):
            scap_cli.plot(source, out="f.svg")
            assert Path("f.svg").read_bytes() == Path(folder, "figure.svg").read_bytes()
    assert scap_cli.claims(found).equals(scap_cli.claims("mesh"))
    assert scap_cli.summary(found).equals(scap_cli.summary("mesh"))


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--out", "f.jpg"], "--out: 'f.jpg' is no picture"),
        (["--set", "budget=3"], "only a key of the figure"),
        (["--set", "figure.widht=1"], "--set figure.widht=1: figure.widht: unknown key"),
        (["--set", "figure.width=3.3"], "a number with its unit"),
        (["--set", "figure.y=cots"], "no column 'cots'. Did you mean 'cost'?"),
        (["--set", "figure.ylim=[2, 1]"], "not below the second"),
        (["--set", "figure.xlim=5"], "Write [LOW, HIGH]"),
        (["--set", "figure.ylim=[0, 1]", "--set", "figure.logy=true"], "starts above 0"),
        (["--set", "figure.where.algorithm=lp"], "leaves no row"),
        (["--set", "figure.table=periods"], "there is no periods.csv"),
    ],
)
def test_a_bad_change_is_refused_and_writes_nothing(options, said):
    shutil.copytree(ROOT / "tests/compatibility/format1/finished", "out")
    Path("out/results.json").write_text(Path("out/results.json").read_text().replace('"lp"', '"x"'))
    target = [] if "--out" in options else ["--out", "f.pdf"]
    assert said in scap_in_process("plot", "out", *options, *target, code=2).stderr
    assert not list(Path().glob("f.*"))
