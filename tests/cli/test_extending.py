import json
import os

import jsonschema
import pytest

from scap_cli.io.document import parse
from testbed.common import ROOT, write
from tests.support import SMALL, install_plugin, rows, scap


def test_an_algorithm_from_another_package_is_listed_and_runs():
    env = install_plugin(
        "import scap_cli\ndef solve(instance, rng):\n    return scap_cli.Solution([1], [0])"
    )
    assert "mine" in scap("list", env=env).stdout
    done = scap("run", write("c.yaml", SMALL), "--set", "algorithms=mine", "--no-plot", env=env)
    assert [(row["used"], row["status"]) for row in rows(done.stdout)] == [("1", "feasible")]


def test_the_schema_accepts_every_config_and_refuses_a_typo():
    schema = json.loads(scap("schema").stdout)
    validator = jsonschema.validators.validator_for(schema)(schema)
    for path in [*ROOT.glob("configs/*.yaml"), *ROOT.glob("scap_cli/**/*.yaml")]:
        validator.validate(parse(path.read_text("utf-8"), path.name).data)
    with pytest.raises(jsonschema.ValidationError):
        validator.validate(parse(SMALL.replace("budget", "bugdet"), "typo").data)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("scap sw", "sweep"), ("scap run --no", "--no-plot"), ("scap init q", "qos")],
)
def test_shell_completion(typed, offered):
    asked = {
        "_SCAP_COMPLETE": "complete_bash",
        "COMP_WORDS": typed,
        "COMP_CWORD": str(typed.count(" ")),
    }
    assert scap(env=os.environ | asked).stdout.split() == [offered]
