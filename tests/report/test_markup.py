import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from scap_cli.errors import printable
from scap_cli.report.markup import latex, markdown
from scap_cli.report.tables import Table
from scap_cli.report.terminal import WithMargin
from testbed.common import ROOT, write
from tests.support import SMALL, scap_in_process

HOSTILE = [
    r"\input{/etc/passwd}",
    "[5cm] a & b",
    "*50% of $x_1^2$ #1",
    "~<a|b>}{",
    "--- ?` !` '' \"u ,,",
    r"\end{tabular}\\",
    "two\nlines ^^M",
    "Zürich Łódź Wałęsa 東京 😀",
    "<script>&amp; `code` ![a](b) __c__ ~~d~~",
]
TABLE = Table(["na_me", "cost"], [{"na_me": name, "cost": -1.5e-9} for name in HOSTILE])


def markdown_cells(text):
    cells = [t.children for t in MarkdownIt("js-default").parse(text) if t.type == "inline"]
    assert {part.type for cell in cells for part in cell} <= {"text"}
    return ["".join(part.content for part in cell) for cell in cells]


@given(st.lists(st.sampled_from(HOSTILE) | st.text("\\|`*_[]()<>&;#~$! a1\n"), min_size=1))
def test_a_markdown_parser_reads_every_name_back(names):
    found = markdown_cells(markdown(Table(["name"], [{"name": name} for name in names])))
    assert found == ["name", *(printable(name).strip() for name in names)]


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")),
    reason="pdflatex and pdftotext are not installed",
)
@pytest.mark.parametrize("preamble", ["", r"\usepackage[T1]{fontenc}\usepackage{lmodern}"])
def test_latex_compiles_hostile_names_as_text(preamble):
    write("table.tex", latex(TABLE, "a caption\nwith \\undefined"))
    body = r"\begin{document}\input{table}\end{document}"
    write("paper.tex", r"\documentclass{article}" + preamble + body)
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout[-1500:]
    subprocess.run(["pdftotext", "-layout", "paper.pdf"], check=True)
    printed = Path("paper.txt").read_text("utf-8")
    assert all(name in printed for name in (HOSTILE[0], HOSTILE[1], HOSTILE[5]))
    assert "(U+6771)" in printed


def test_latex_has_a_line_for_each_row_and_no_command_of_the_users():
    lines = latex(TABLE).splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert [line.count(" & ") for line in lines if line.endswith(r"\\")] == [1] * 10
    assert lines[4].startswith(r"\textbackslash{}input\{/etc/passwd\}")
    assert lines[4].endswith(r"& $-$$1.5\times10^{-9}$ \\")


@pytest.mark.parametrize(
    "command",
    [
        ["run", "c.yaml", "--no-plot"],
        ["run", "c.yaml", "--dry-run"],
        ["list"],
        ["topology", ROOT / "examples/network.csv"],
        ["inspect", ROOT / "examples/access.log"],
        ["mrc", ROOT / "examples/access.log", "--no-plot"],
        ["plan", "--topology", "net", "--origin", "o", "--demand", "rates.csv", "--budget", 1],
        ["replay", "nodes.csv", "--topology", "net", "--origin", "o", "--demand", "rates.csv"],
    ],
    ids=lambda command: " ".join(map(str, command[:1])),
)
def test_every_table_can_be_printed_in_both(command):
    write("c.yaml", SMALL)
    write("net", "o a\n")
    write("rates.csv", "node,object,rate\na,x,1\n")
    write("nodes.csv", "node,capacity\na,1\n")
    assert scap_in_process(*command, "--format", "latex").stdout.endswith("\\end{tabular}\n")
    assert len(markdown_cells(scap_in_process(*command, "--format", "markdown").stdout)) > 4


def test_the_numbers_of_a_column_have_the_same_decimals():
    means = WithMargin.of(2.31981, 0.0904), WithMargin.of(1.38541, 0.125), 7
    rows = [{"a": a, "b": b} for a, b in zip(means, (1.03, 0.9942, None), strict=True)]
    assert markdown_cells(markdown(Table(["a", "b"], rows)))[2:] == [
        *("2.32 ±0.09", "1.0300", "1.39 ±0.12", "0.9942", "7.00", "")
    ]


def test_a_table_for_print_has_the_means_and_the_chosen_columns():
    config = write("c.yaml", SMALL + "repeats: 3")
    options = "--no-plot", "--format", "markdown", "--columns", "cost,algorithm"
    cells = markdown_cells(scap_in_process("run", config, *options).stdout)
    assert (cells[:2], cells[3::2]) == (["cost", "algorithm"], ["greedy", "optimal"])
    assert cells[2].endswith(" ±0")
