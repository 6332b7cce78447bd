"""Small logs in the layouts of vendors' manuals and users' reports, by cases/field/expected.csv."""

import shlex
import shutil
from pathlib import Path

import pytest

from tests.support import inspected, rows

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.errors.InputWarning")

CASES = Path(__file__).parents[1] / "cases/field"
EXPECTED = {row["file"]: row for row in rows(CASES / "expected.csv")}
CLASSES = ("hit", "miss", "expired", "revalidated", "pass")


@pytest.fixture(autouse=True)
def among_the_cases(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(CASES, tmp_path / "cases"))


@pytest.mark.parametrize("name", EXPECTED)
def test_the_expected_values(name):
    expected = EXPECTED[name]
    found = inspected(name, *shlex.split(expected["options"]))
    values = found | {"nodes": len(found["nodes"])} | (found["cache_status"] or {})
    keys = ["requests", "objects", "catalogue_bytes", "nodes", *CLASSES]
    assert {key: str(values.get(key, "")) for key in keys} == {key: expected[key] for key in keys}
    assert found["lines"] == found["requests"] + sum(found["skipped"].values())
    assert sum((found["cache_status"] or {}).values()) in (0, found["requests"])
    assert found["start"].startswith("2026-03-17T09:00")
    assert found["warnings"] == []
