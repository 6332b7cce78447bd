"""A JSON Schema of configs, for editors."""

from pydantic.json_schema import models_json_schema

from scap_cli.base.settings import Settings
from scap_cli.experiment.config.experiment import Outline
from scap_cli.problems import NAMES, find_problem


def config_schema() -> dict[str, object]:
    """Keys, types and ranges. Only ``kind`` is required inside, since a sweep can give any key."""
    problems = [find_problem(name) for name in NAMES]
    models: list[type[Settings]] = [Outline, *(problem.config for problem in problems)]
    definitions = models_json_schema([(model, "validation") for model in models])[1]["$defs"]
    for definition in definitions.values():
        definition["required"] = [key for key in definition.get("required", ()) if key == "kind"]
    general = definitions.pop(Outline.__name__)["properties"]
    branches = []
    for problem in problems:
        own = definitions.pop(problem.config.__name__)["properties"]
        name = {"type": "string", "examples": [*problem.algorithms, "mine.py:split"]}
        entry = {"type": "object", "required": ["use"], "properties": {"use": name, "name": {}}}
        algorithm = {"anyOf": [name, entry]}
        algorithms = {"anyOf": [algorithm, {"type": "array", "items": algorithm, "minItems": 1}]}
        keys = general | own | {"algorithms": algorithms, "compare_to": algorithm}
        branches.append(
            {
                "if": {"properties": {"problem": {"const": problem.name}}},
                "then": {"properties": keys, "additionalProperties": False},
            }
        )
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "scap config",
        "type": "object",
        "required": ["problem", "algorithms"],
        "properties": {"problem": {"enum": list(NAMES)}},
        "allOf": branches,
        "$defs": definitions,
    }
