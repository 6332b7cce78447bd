"""How designs are run: as each states, with the options filling in the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from scap_cli.base.settings import TableFile
from scap_cli.errors import InputError, warn
from scap_cli.experiment.config.expansion import flow
from scap_cli.io.memory import shown
from scap_cli.io.rules import read_rules
from scap_cli.planning.options import RefillOptions, flag_name, flags_of
from scap_cli.planning.request import FOR_CACHES_ONLY, Request, check_rules
from scap_cli.replaying.stored import DESIGN_OPTIONS, StoredDesign

# The mode that an option is for, unless it is for all.
_MODE_OF = dict.fromkeys(FOR_CACHES_ONLY, "cache") | dict.fromkeys(
    flags_of(RefillOptions), "refill"
)


def rules_of(designs: Sequence[StoredDesign], request: Request) -> list[Request]:
    """For each design, the options that say how it is run."""
    flags = {name: request.options[name] for name in DESIGN_OPTIONS if name in request.options}
    rules, used = [], {"cost_per"}
    for design in designs:
        own = flags | dict(design.options)
        if "minimize" in design.options and "cost_per" not in design.options:
            own.pop("cost_per", None)
        refills = any(_MODE_OF.get(name) == "refill" for name in own)
        mode = own.setdefault("mode", "refill" if refills and "policy" not in own else "cache")
        places = {name: design.places.get(name, design.path) for name in design.options}
        for name in [name for name in own if _MODE_OF.get(name, mode) != mode]:
            del own[name]
            if name in design.options:
                warn(
                    f"{name} is left out, as only the mode {_MODE_OF[name]} uses it.", places[name]
                )
        used |= {name for name in own if flow(own[name]) == flow(flags.get(name))}
        rules.append(own_rules := replace(Request.of(own), places=places))
        check_rules(own_rules)
        if mode == "auto":
            message = "a replay runs a design in one mode. Write fixed, refill, cache or hindsight."
            raise InputError(message, own_rules.place("mode"))
    for name in (name for name in flags if name not in used):
        warn(
            "this changes none of the designs, which state their own or have no use for it. To run "
            "a plan's sizes in another way, give its allocation.csv or edit its design.yaml.",
            flag_name(name),
        )
    return rules


def shared_rules(designs: Sequence[StoredDesign]) -> TableFile | None:
    """Rules say what the requests allow, so those of one design hold for all."""
    stating = [(each, each.rules) for each in designs if each.rules]
    for design, file in stating[1:]:
        if read_rules(file).rules != read_rules(stating[0][1]).rules:
            message = (
                f"its rules differ from those of {shown(stating[0][0].path)}, which hold here."
            )
            warn(f"{message} Replay it alone to use its own.", shown(design.path))
    return stating[0][1] if stating else None


def shared_cost_per(request: Request, designs: Sequence[StoredDesign]) -> str:
    """What the mean distance is over: as it is given, or else as the designs agree."""
    if "cost_per" in request.options:
        return str(request.options["cost_per"])
    stated = {
        _stated_cost_per(each) for each in (request.options, *(d.options for d in designs))
    } - {None}
    if len(stated) > 1:
        message = "some designs count the distance by the byte and some by the request."
        warn(f"{message} Here all count it by the request; --cost-per byte changes that.")
    return "byte" if stated == {"byte"} else "request"


def _stated_cost_per(options: Mapping[str, object]) -> object:
    return options.get("cost_per", "byte" if options.get("minimize") == "origin-bytes" else None)
