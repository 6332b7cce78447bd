"""From a design in a file to one that the simulator can run on a given network and log."""

import copy
import os
import unicodedata
from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.names import positions
from scap_cli.errors import InputError, InputNote, quote, warn
from scap_cli.io.memory import shown
from scap_cli.io.networks.nodes import column_values
from scap_cli.problems.designs import Scenarios
from scap_cli.replaying.stored import ContentsFile, StoredDesign, planned_storage, read_contents
from scap_cli.simulation.scenario import Scenario

# A warning is given if contents have outgrown a node's storage by this share, or if fewer than the
# second share of their objects are in the log.
_OUTGROWN, _FEW_KNOWN = 0.01, 0.01
# Relative. allocation.csv has twelve digits.
_SAME_AMOUNT = 1e-11
_OTHER_STORAGE = "its contents were chosen for other storage than it has"


class Loader:
    """Nodes and objects are found by name, and get the numbers that the scenarios have."""

    def __init__(self, stored: StoredDesign, scenarios: Scenarios) -> None:
        self._stored, self._scenarios, self._place = stored, scenarios, shown(stored.path)
        self._names, size = (
            scenarios.instance.hierarchy.tree.names,
            scenarios.instance.workload.size,
        )
        _, column = stored.storage.cells
        amounts = column_values(stored.storage, column, self._names, 0, size is None)
        # Of several origins, each may have a cache for the others' objects.
        self._first_site = int(len(scenarios.scoring.network.origins) == 1)
        if amounts[: self._first_site].any():
            warn(f"{quote(self._names[0])} is the origin, so its storage is left out.", self._place)
            amounts[0] = 0
        has_units = any(cell[-1:].isalpha() for cell in stored.storage.cells[column])
        if size is not None and not has_units and 0 < amounts.max() < np.median(size):
            warn(
                "plain numbers count as bytes, as the objects have sizes. Add a unit.", self._place
            )
        self._amounts, self.capacity = amounts, scenarios.known.unit.limit(amounts)

    def with_own_throughput(self, scenario: Scenario) -> Scenario:
        """The throughputs of a nodes file hold for its own design."""
        if (table := self._stored.throughput) is None:
            return scenario
        network = copy.copy(scenario.network)
        others = np.inf if network.network.throughput is None else network.network.throughput
        own = column_values(table, "throughput", self._names, others, whole=False)
        network.network = replace(network.network, throughput=own)
        return replace(scenario, network=network)

    def contents(self, needed: bool) -> Ints | None:
        """The design's own first copies, or None if its strategy is to choose them.

        They are ``needed`` if the strategy has no earlier requests for that, and never refills.
        """
        file = self._stored.contents
        if not self.capacity.any():
            return None
        if file is None or not os.path.exists(file.path):
            cause = f"its contents are not in {file.path}" if file else "it lists no contents"
            if needed:
                raise InputError(
                    f"{cause}, and fixed contents are chosen from earlier requests. Add --holdout "
                    "0.3, or name a file of node,object under 'contents' in a design.yaml.",
                    self._place,
                )
            if file:
                warn(f"{cause}, so they are chosen anew.", self._place)
            return None
        as_planned = self._is_as_planned(file)
        is_edited = as_planned is False
        if is_edited and not needed:
            warn(f"{_OTHER_STORAGE}, so they are chosen anew.", self._place, InputNote)
            return None
        copies = self._copies(file)
        self._check_fit(copies, bool(as_planned))
        if (share := self._scenarios.known.storage_share) < 1 and np.any(
            self._load(copies) > self.capacity * share * (1 + _OUTGROWN)
        ):
            if needed:
                message = "with more objects, its contents must be chosen anew. Add --holdout 0.3."
                raise InputError(message, self._place)
            return None
        if is_edited:
            warn(f"{_OTHER_STORAGE}. With --holdout they are chosen anew.", self._place)
        return copies

    def _is_as_planned(self, file: ContentsFile) -> bool | None:
        """Whether the storage is that which a plan chose these contents for, if a plan did."""
        if (table := planned_storage(file)) is None:
            return None
        planned = column_values(table, "storage", self._names, 0, whole=False)
        sites = slice(self._first_site, None)
        return bool(np.allclose(planned[sites], self._amounts[sites], rtol=_SAME_AMOUNT, atol=0))

    def _load(self, copies: Ints) -> Floats:
        known, scoring = self._scenarios.known, self._scenarios.scoring
        objects, nodes = np.divmod(copies, len(self._names))
        size = np.append(known.size, scoring.size[len(known.size) :])
        return np.bincount(nodes, size[objects], len(self._names)).astype(float)

    def _check_fit(self, copies: Ints, as_planned: bool) -> None:
        """A plan's own contents did fit, but a longer log can show larger sizes for them."""
        load = self._load(copies)
        fullest = quote(self._names[int(np.argmax(load - self.capacity))])
        if np.any((load > self.capacity) & ((self.capacity == 0) | (not as_planned))):
            raise InputError(
                f"the contents of {fullest} do not fit its storage. Raise that, or have contents "
                "chosen for it: remove 'contents' and add --holdout 0.3.",
                self._place,
            )
        if np.any(load > self.capacity * (1 + _OUTGROWN)):
            warn(
                "its objects are larger in this log than when it was planned, so the contents of "
                f"{fullest} exceed its storage. They are all kept.",
                self._place,
            )

    def _copies(self, file: ContentsFile) -> Ints:
        """Objects that the log never asks for serve nobody, and are left out."""
        instance, names = self._scenarios.instance, self._names
        table = read_contents(file)
        in_log = (instance.later or instance.workload).names
        number = {unicodedata.normalize("NFC", name.strip()): n for n, name in enumerate(in_log)}
        objects = np.array([number.get(name, -1) for name in table.names("object")], np.int64)
        nodes = table.indices("node", positions(names))
        if np.count_nonzero(objects >= 0) < _FEW_KNOWN * len(objects):
            message = (
                "hardly any of its objects are in the log. Read the log with the plan's options."
            )
            warn(message, self._place)
        return np.unique(
            (objects * len(names) + nodes)[(objects >= 0) & (nodes >= self._first_site)]
        )
