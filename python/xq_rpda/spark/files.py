"""Finds the documents under a path, through `pyarrow.fs`, and groups them by size."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any
from urllib.parse import quote, urlsplit

from pyarrow import fs

from .._native import select

_HADOOP_SCHEMES = {"s3a": "s3", "s3n": "s3"}
_WILDCARD = re.compile(r"[*?[]")

# XML shrinks about tenfold, and the work of a file is that of its XML.
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst|zstd)$", re.IGNORECASE)
_COMPRESSION = 10

# Each read of an object store is a request.
_REQUEST_BYTES = 8 << 20


@dataclass(frozen=True)
class Place:
    system: fs.FileSystem
    path: str
    #: As the user wrote it, less any password and parameters.
    name: str
    size: int = 0

    def open(self) -> Any:
        buffer = min(self.size, _REQUEST_BYTES) or None
        # pyarrow would go by the extension. The library goes by the content.
        return self.system.open_input_stream(self.path, compression=None, buffer_size=buffer)

    def _within(self, relative: str, size: int | None = None) -> "Place":
        def join(folder: str) -> str:
            return folder.rstrip("/") + "/" + relative if folder else relative

        return Place(self.system, join(self.path), join(self.name), size or 0)

    def _entries(self, recursive: bool) -> list[tuple[str, fs.FileInfo]]:
        """Each with its relative path, in the order of `scan`."""
        entries = self.system.get_file_info(fs.FileSelector(self.path, recursive=recursive))
        start = len(self.path.rstrip("/")) + 1
        named = [(entry.path[start:], entry) for entry in entries]
        return sorted(named, key=lambda pair: pair[0].split("/"))


def locate(name: str) -> Place:
    """A URI, or a local path."""
    if not re.match(r"[a-zA-Z][\w+.-]+:/", name):
        path = os.path.abspath(name).replace(os.sep, "/")
        return Place(fs.LocalFileSystem(), path, name)
    uri = urlsplit(name)
    scheme = _HADOOP_SCHEMES.get(uri.scheme, uri.scheme)
    escaped = f"{scheme}://{uri.netloc}{quote(uri.path, safe='/%')}"
    system, path = fs.FileSystem.from_uri(f"{escaped}?{uri.query}" if uri.query else escaped)
    host = re.sub(r"^[^@]*:.*@", "", uri.netloc)
    return Place(system, path, f"{uri.scheme}://{host}{uri.path}")


def _expand(place: Place) -> Iterator[tuple[Place, fs.FileInfo]]:
    """What is at a place, or else all that its wildcards match."""
    info = place.system.get_file_info(place.path)
    if info.type != fs.FileType.NotFound:
        yield place, info
    elif _WILDCARD.search(place.name):
        path, _, pattern = place.path.rstrip("/").rpartition("/")
        name, slash, _ = place.name.rstrip("/").rpartition("/")
        for folder, info in _expand(Place(place.system, path or "/", name or slash)):
            entries = folder._entries(False) if info.type == fs.FileType.Directory else []
            for relative, entry in entries:
                is_hidden = relative.startswith(".") and not pattern.startswith(".")
                if fnmatchcase(relative, pattern) and not is_hidden:
                    yield folder._within(relative), entry


def documents(name: str, globs: list[str], recursive: bool) -> list[Place]:
    """A file that is named is always read. In a folder, the names that `scan` takes."""
    root, found = locate(name), []
    matches = list(_expand(root))
    if not matches:
        raise FileNotFoundError(f"{root.name}: no such file or folder")
    for place, info in matches:
        if info.type != fs.FileType.Directory:
            found.append(replace(place, size=info.size or 0))
            continue
        files = [(path, entry) for path, entry in place._entries(recursive) if entry.is_file]
        chosen = select([path for path, _ in files], globs)
        for (path, entry), is_chosen in zip(files, chosen, strict=True):
            if is_chosen:
                found.append(place._within(path, entry.size))
    return found


def group(
    files: Sequence[Place], most_bytes: int, fewest: int, open_cost: int
) -> list[list[Place]]:
    """Runs of neighbours, so that the rows keep the order of the files. No file is split."""
    weights = [
        open_cost + file.size * (_COMPRESSION if _COMPRESSED.search(file.path) else 1)
        for file in files
    ]
    left = sum(weights)
    groups: list[list[Place]] = []
    load = target = 0
    for index, (file, weight) in enumerate(zip(files, weights, strict=True)):
        owed = fewest - len(groups)
        is_full = load >= target or load + weight > most_bytes
        if is_full or owed >= len(files) - index:
            # An even share of what is left, so that no task is a mere remainder.
            target = max(1, -(-left // max(1, owed, -(-left // most_bytes))))
            groups.append([])
            load = 0
        groups[-1].append(file)
        load += weight
        left -= weight
    return groups
