"""The output folder: its files change together, and only those that scap wrote are replaced."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import TextIO

from scap_cli.errors import InputError, InputNote, warn
from scap_cli.experiment.run.store import Store, open_store
from scap_cli.io.sources import file_hash

BASELINES = Path("results/baseline")
MANIFEST, FORMAT = "run.json", 1
_PARTIAL = ".scap-partial"


@contextmanager
def writing(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}). Free some space, allow writing or choose "
            "another place. Earlier results are untouched.",
            str(place),
        ) from None


class Draft:
    """Files under temporary names, which take their real ones only when all are complete."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._streams = folder, dict[str, TextIO]()
        self._cleanup = ExitStack()

    def _partial(self, name: str) -> Path:
        return self._folder / f".{name}{_PARTIAL}"

    def __contains__(self, name: str) -> bool:
        return name in self._streams

    def stream(self, name: str) -> TextIO:
        if name not in self._streams:
            self._cleanup.callback(self._partial(name).unlink, missing_ok=True)
            self._streams[name] = self._partial(name).open("w", encoding="utf-8", newline="")
        return self._streams[name]

    def flush(self) -> None:
        for stream in (each for each in self._streams.values() if not each.closed):
            stream.flush()
            os.fsync(stream.fileno())

    def hashes(self) -> dict[str, str | None]:
        self.flush()
        return {name: file_hash(str(self._partial(name))) for name in self._streams}

    def complete(self) -> None:
        """Close the files, which keep their temporary names."""
        self.flush()
        for stream in self._streams.values():
            stream.close()

    def publish(self) -> None:
        self.complete()
        for name in self._streams:
            self._partial(name).replace(self._folder / name)

    def close(self) -> None:
        for stream in self._streams.values():
            with suppress(OSError):
                stream.close()
        self._cleanup.close()


class Folder:
    """An output folder that this process has to itself."""

    def __init__(self, path: Path, store: Store) -> None:
        self.path, self.store = path, store

    def _earlier(self) -> dict[str, str | None]:
        """The hash of each file that the last finished run wrote."""
        with suppress(OSError, ValueError, KeyError, TypeError):
            files = dict(json.loads((self.path / MANIFEST).read_bytes())["files"])
            return {n: h for n, h in files.items() if Path(n).name == n} | {MANIFEST: None}
        return {}

    def claim(self, names: Iterable[str], inputs: Iterable[str] = ()) -> None:
        """Refuse if writing one of ``names`` would replace a file of the user's."""
        ours = self.store.files() | set(self._earlier())
        read = {os.path.realpath(path) for path in inputs}
        for name in names:
            path = self.path / name
            if os.path.lexists(path) and (name not in ours or os.path.realpath(path) in read):
                cause = "is an input of this run" if name in ours else "was not written by scap"
                raise InputError(f"this file {cause}. Move it, or choose another --out.", str(path))

    def refuse_if_edited(self, name: str) -> None:
        """For a file of scap's that people are invited to edit."""
        path, written = str(self.path / name), self._earlier().get(name)
        if written and file_hash(path) not in (None, written):
            message = (
                "this file was edited, and would be replaced. Move it, or choose another --out."
            )
            raise InputError(message, path)

    @contextmanager
    def draft(self) -> Iterator[Draft]:
        with writing(self.path), closing(Draft(self.path)) as draft:
            yield draft

    def publish(self, draft: Draft, manifest: dict[str, object], inputs: Iterable[str]) -> None:
        """Add ``run.json``, and remove scap's own files that describe other results."""
        files, earlier = draft.hashes(), self._earlier()
        self.claim([*files, MANIFEST], inputs)
        read = {os.path.realpath(path) for path in inputs}
        left = [
            name
            for name, digest in earlier.items()
            if name not in files and digest and file_hash(str(self.path / name)) == digest
        ]
        same = files["results.csv"] == earlier.get("results.csv")
        stale = [name for name in left if not (same or os.path.realpath(self.path / name) in read)]
        files |= {name: earlier[name] for name in left if name not in stale}
        record = {"format": FORMAT, **manifest, "files": files}
        json.dump(record, draft.stream(MANIFEST), indent=1)
        draft.stream(MANIFEST).write("\n")
        draft.flush()
        self.store.record_files([*files, MANIFEST])
        for name in stale:
            (self.path / name).unlink()
        draft.publish()
        if stale:
            said = f"removed {', '.join(stale)}, which described the earlier results."
            warn(said, str(self.path), InputNote)


@contextmanager
def open_folder(path: Path, fresh: bool) -> Iterator[Folder]:
    if path.resolve().parts[-2:] == BASELINES.parts:
        raise InputError("only `scap check --update` writes here. Choose another --out.", str(path))
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)
        store = open_store(path, fresh)
    with closing(store):
        with writing(path):
            for leftover in path.glob(f".*{_PARTIAL}"):
                leftover.unlink()
        yield Folder(path, store)
