"""The folders of an export. Only files that an earlier export wrote are replaced or removed."""

import hashlib
import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from scap_cli.errors import InputError, InputNote, some, warn
from scap_cli.experiment.output.folder import Draft, writing
from scap_cli.io.sources import file_hash

MANIFEST = "export.json"
# In characters, each of which may take four of the 255 bytes that a file's name can have.
_LONGEST_NAME = 50


def folder_names(nodes: Sequence[str]) -> list[str]:
    """A plain name stays. In any other, an underscore stands for each run of odd characters.

    Names that would then be alike, in any letter case, are numbered.
    """
    names: dict[str, str] = {}
    taken = {MANIFEST}
    plain = {node: re.sub(r"^[.-]+|[^\w.-]+", "_", node[:_LONGEST_NAME]) for node in nodes}
    for node in sorted(nodes, key=lambda node: plain[node] != node):
        name, number = plain[node], 1
        while name.casefold() in taken:
            name = f"{plain[node]}-{(number := number + 1)}"
        names[node] = name
        taken.add(name.casefold())
    return [names[node] for node in nodes]


def write_folders(out: Path, folders: Mapping[str, Mapping[str, str]]) -> None:
    """``folders`` has the text of each file. All are complete before the first takes its name."""
    earlier = _earlier(out)
    texts = {
        f"{folder}/{name}": text for folder in folders for name, text in folders[folder].items()
    }
    for folder in folders:
        if (out / folder).is_symlink() or (out / folder).is_file():
            raise InputError(
                "this is no folder. Move it, or choose another --out.", str(out / folder)
            )
    for name in [*texts, *[MANIFEST] * (not earlier)]:
        if os.path.lexists(out / name) and not _is_unchanged(out, name, earlier):
            cause = "was edited" if name in earlier else "was not written by scap"
            raise InputError(
                f"this file {cause}. Move it, or choose another --out.", str(out / name)
            )
    hashes = {name: hashlib.sha256(text.encode()).hexdigest() for name, text in texts.items()}
    manifest = {"": {MANIFEST: json.dumps({"format": 1, "files": hashes}, indent=1) + "\n"}}
    with writing(out), ExitStack() as stack:
        drafts = []
        for folder, files in {**folders, **manifest}.items():
            (out / folder).mkdir(parents=True, exist_ok=True)
            drafts.append(draft := stack.enter_context(closing(Draft(out / folder))))
            for name, text in files.items():
                draft.stream(name).write(text)
            draft.complete()
        for draft in drafts:
            draft.publish()
        _remove_stale(
            out, [n for n in earlier if n not in texts and _is_unchanged(out, n, earlier)]
        )


def _earlier(out: Path) -> dict[str, str]:
    """The hash of each file of the last export."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        files = dict(json.loads((out / MANIFEST).read_bytes())["files"])
        return {n: h for n, h in files.items() if re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", n)}
    return {}


def _is_unchanged(out: Path, name: str, earlier: Mapping[str, str]) -> bool:
    path = out / name
    is_linked = path.is_symlink() or (path.parent != out and path.parent.is_symlink())
    return name in earlier and not is_linked and file_hash(str(path)) == earlier[name]


def _remove_stale(out: Path, names: Sequence[str]) -> None:
    for name in names:
        (out / name).unlink()
        with suppress(OSError):  # a server's cache and log stay
            (out / name).parent.rmdir()
    if names:
        warn(f"removed {some(names)}, which were for the earlier design.", str(out), InputNote)
