"""What the public functions share: typed keywords, and graphs and DataFrames in place of files."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from inspect import Parameter
from itertools import chain, count
from typing import TypeVar, cast

import networkx as nx
import pandas as pd

from scap_cli.errors import InputError, InputNote
from scap_cli.io.frames import frame_file
from scap_cli.io.memory import MemoryFile
from scap_cli.io.networks.graphs import graph_file
from scap_cli.planning.options import flags_of

Function = TypeVar("Function", bound=Callable[..., object])


def with_keywords(options: type) -> Callable[[Function], Function]:
    """Let ``help`` and ``inspect`` show each option, and refuse an unknown one as Python does."""

    def decorate(function: Function) -> Function:
        *own, _ = inspect.signature(function).parameters.values()
        keywords = [Parameter(n, Parameter.KEYWORD_ONLY, default=None) for n in flags_of(options)]
        signature = inspect.signature(function).replace(parameters=[*own, *keywords])

        @wraps(function)
        def checked(*arguments: object, **given: object) -> object:
            signature.bind(*arguments, **given)
            with warnings.catch_warnings(action="ignore", category=InputNote):  # see ``notes``
                return function(*arguments, **given)

        vars(checked)["__signature__"] = signature
        return cast(Function, checked)

    return decorate


def path_of(name: str, source: object, files: dict[str, MemoryFile]) -> str:
    """A DataFrame goes to ``files``, under the path that this returns."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    if not isinstance(source, pd.DataFrame):
        raise InputError(f"this is a {type(source).__name__}. Give a path or a DataFrame.", name)
    files[f"<{name}>"] = frame_file(source, name)
    return f"<{name}>"


def with_paths(
    keys: Mapping[str, object], files: dict[str, MemoryFile], outer: str = ""
) -> dict[str, object]:
    """A config, or changes to one, with a path in place of each graph and DataFrame."""
    found: dict[str, object] = {}
    for name, value in keys.items():
        name = re.sub(r"(?<=topology\.)graph$", "path", name) if isinstance(name, str) else name
        if (
            f"{outer}{name}" == "topology.origin"
            and isinstance(value, tuple)
            and "=" not in str(value)
        ):
            # a node of a grid
            value = str(value)
        key, distance = f"{outer}{name}".removeprefix("sweep."), keys.get("distance")
        if isinstance(value, Mapping):
            found[name] = with_paths(value, files, f"{key}.")
        elif isinstance(value, list | tuple):
            found[name] = [with_paths({name: each}, files, outer)[name] for each in value]
        elif isinstance(value, nx.Graph):
            path = _kept(graph_file(value, str(distance) if distance else None), files)
            origin = {"origin": str(value.graph["origin"])} if "origin" in value.graph else {}
            found[name] = {"kind": "file", "path": path, **origin} if key == "topology" else path
        elif isinstance(value, pd.DataFrame):
            found[name] = _kept(frame_file(value, key.partition(".")[0]), files)
        else:
            found[name] = value
    if outer == "topology." and isinstance(keys.get("graph", keys.get("path")), nx.Graph):
        return {"path": found.pop("graph", None), **found, "kind": "file"}
    return found


def _kept(file: MemoryFile, files: dict[str, MemoryFile]) -> str:
    """The second of a kind is numbered 2."""
    stem, suffix = os.path.splitext(file.file_name.removeprefix("input-"))
    name = next(
        n for n in chain([stem], (f"{stem}-{i}" for i in count(2))) if f"<{n}>" not in files
    )
    files[f"<{name}>"] = file._replace(file_name=f"input-{name}{suffix}")
    return f"<{name}>"


def log_paths(name: str, logs: object, files: dict[str, MemoryFile]) -> list[str]:
    several = as_list(logs)
    if len(several) > 1 and any(isinstance(each, pd.DataFrame) for each in several):
        raise InputError("a list holds paths only. Join the frames with pandas.concat.", name)
    return [path_of(name, each, files) for each in several]


def as_list(value: object) -> list[object]:
    """Let one value stand for a list of one."""
    return list(value) if isinstance(value, Sequence) and not isinstance(value, str) else [value]
