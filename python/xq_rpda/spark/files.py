"""Finds the documents under a path, through `pyarrow.fs`, and groups them by size."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any
from urllib.parse import quote

import pyarrow
from pyarrow import fs

from .._errors import DocumentError
from .._native import FilePart, select

_HADOOP_SCHEMES = {"s3a": "s3", "s3n": "s3"}
_WILDCARD = re.compile(r"[*?[]")
_PARAMETERS = re.compile(r"\?[a-z_]+=[^?]*$")

# XML shrinks about tenfold, and the work of a file is that of its XML.
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst|zstd)$", re.IGNORECASE)
_COMPRESSION = 10

# Each read of an object store is a request.
_REQUEST_BYTES = 8 << 20


@dataclass(frozen=True)
class Split:
    """A range of a file's bytes. It stands for the records that begin there."""

    #: What `Splitter.head` has found at the start of the file.
    head: Any
    start: int
    end: int

    def document(self, file: Any) -> FilePart:
        def open_at(offset: int) -> Any:
            file.seek(offset)
            return pyarrow.BufferedInputStream(file, min(self.end - self.start, _REQUEST_BYTES))

        return FilePart(open_at, self.head, self.start, self.end)

    def explain(self, fault: DocumentError, file: str) -> DocumentError:
        """Lines are counted only from the start of the split, so they are left out."""
        return DocumentError(
            f"{fault.message}, in the split of bytes {self.start} to {self.end}: the file is "
            "malformed there, or was not split at a record boundary",
            file,
            help="read it without 'splitFiles' if a record's start tag also occurs in a comment, "
            "in CDATA or at another depth",
        )


@dataclass(frozen=True)
class Place:
    system: fs.FileSystem
    path: str
    #: As the user wrote it, less any password and parameters.
    name: str
    size: int = 0
    split: Split | None = None

    def open(self) -> Any:
        if self.split:
            return self.system.open_input_file(self.path)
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
    uri = re.fullmatch(r"([a-zA-Z][\w+.-]+):(?://([^/?]*)|(?=/))(.*)", name, re.DOTALL)
    if not uri:
        path = os.path.abspath(name).replace(os.sep, "/")
        return Place(fs.LocalFileSystem(), path, name)
    scheme, authority, path = uri[1].lower(), uri[2] or "", uri[3]
    # As in Hadoop, `#` and `?` belong to the path. Only pyarrow's own parameters are set apart.
    parameters = _PARAMETERS.search(path) if scheme != "file" else None
    path, query = (path[: parameters.start()], parameters[0]) if parameters else (path, "")
    escaped = quote(re.sub(r"%(?![0-9a-fA-F]{2})", "%25", path), safe="/%:")
    system, own = fs.FileSystem.from_uri(
        f"{_HADOOP_SCHEMES.get(scheme, scheme)}://{authority}{escaped}{query}"
    )
    host = re.sub(r"^[^@]*:.*@", "", authority)
    return Place(system, own, f"{scheme}://{host}{path}")


def _is_hidden(name: str) -> bool:
    """Spark's own sources pass over what a job leaves beside its output, or has not finished."""
    is_private = name.startswith("_") and "=" not in name
    return is_private or name.startswith(".") or name.endswith("._COPYING_")


def _expand(place: Place) -> Iterator[tuple[Place, fs.FileInfo]]:
    """What is at a place, or else all that its wildcards match."""
    has_wildcard = _WILDCARD.search(place.name)
    try:
        info = place.system.get_file_info(place.path)
    except OSError:
        # Windows refuses a name with `*` or `?`, where others do not find it.
        if not has_wildcard:
            raise
        info = fs.FileInfo(place.path, fs.FileType.NotFound)
    if info.type != fs.FileType.NotFound:
        yield place, info
    elif has_wildcard:
        path, _, pattern = place.path.rstrip("/").rpartition("/")
        name, slash, _ = place.name.replace(os.sep, "/").rstrip("/").rpartition("/")
        # `C:` alone would be that drive's working folder.
        path += "/" if not path or path.endswith(":") else ""
        for folder, info in _expand(Place(place.system, path, name or slash)):
            entries = folder._entries(False) if info.type == fs.FileType.Directory else []
            for relative, entry in entries:
                is_shown = not _is_hidden(relative) or pattern[0] == relative[0] in "._"
                if fnmatchcase(relative, pattern) and is_shown:
                    yield folder._within(relative), entry


def _is_unfinished(path: str) -> bool:
    return "_temporary" in path.split("/") or path.endswith("._COPYING_")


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
        files = [
            (path, entry)
            for path, entry in place._entries(recursive)
            if entry.is_file and not _is_unfinished(path)
        ]
        chosen = select([path for path, _ in files], globs)
        for (path, entry), is_chosen in zip(files, chosen, strict=True):
            if is_chosen:
                found.append(place._within(path, entry.size))
    return found


def weight(file: Place) -> int:
    return file.size * (_COMPRESSION if _COMPRESSED.search(file.path) else 1)


def group(
    files: Sequence[Place], most_bytes: int, fewest: int, open_cost: int
) -> list[list[Place]]:
    """Runs of neighbours, so that the rows keep the order of the files."""
    weights = [weight(file) + open_cost for file in files]
    left = sum(weights)
    groups: list[list[Place]] = []
    load = target = 0
    for index, (file, own) in enumerate(zip(files, weights, strict=True)):
        owed = fewest - len(groups)
        is_full = load >= target or load + own > most_bytes
        if is_full or owed >= len(files) - index:
            # An even share of what is left, so that no task is a mere remainder.
            target = max(1, -(-left // max(1, owed, -(-left // most_bytes))))
            groups.append([])
            load = 0
        groups[-1].append(file)
        load += own
        left -= own
    return groups
