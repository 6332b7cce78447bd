"""``scap list``."""

from inspect import getmodule
from typing import get_args

from scap_cli.cli import options
from scap_cli.cli.console import emit_text, for_people, show
from scap_cli.errors import printable


def listing(form: options.Form = options.OutputFormat.TABLE) -> None:
    """List the problems, their algorithms, the kinds of topology and the cache policies."""
    from scap_cli.caching.policies import POLICIES
    from scap_cli.io.networks.specs import KINDS
    from scap_cli.problems import NAMES, find_problem
    from scap_cli.problems.plugins import plugins
    from scap_cli.report.tables import Row, Table

    groups: list[tuple[str, str, dict[str, str]]] = []
    for problem in map(find_problem, NAMES):
        names = {name: _first_line(function) for name, function in problem.algorithms.items()}
        names |= {n: f"From {e.value}" for n, e in plugins(problem.name).items() if n not in names}
        groups.append((problem.name, problem.summary, names))
    kinds = {get_args(k.model_fields["kind"].annotation)[0]: _first_line(k) for k in KINDS}
    groups.append(("topology", "The kinds of network", kinds))
    policies = {name: _first_line(getmodule(policy.hit)) for name, policy in POLICIES.items()}
    groups.append(("policy", "The eviction policies of caches", policies))
    if for_people(form):
        blocks = [
            [f"{group}: {summary}", *(f"  {name:<17} {text}" for name, text in names.items())]
            for group, summary, names in groups
        ]
        emit_text("\n".join("".join(f"{printable(line)}\n" for line in b) for b in blocks))
    else:
        rows: list[Row] = [
            {"group": group, "name": name, "summary": text}
            for group, _, names in groups
            for name, text in names.items()
        ]
        show(Table(list(rows[0]), rows), form)


def _first_line(documented: object) -> str:
    text = getattr(documented, "func", documented).__doc__ or ""
    return text.strip().partition("\n")[0].replace("``", "").rstrip(".")
