"""The options of a read, checked before any task starts."""

import difflib
import json
import re
from collections.abc import Mapping

from .. import _query
from .files import locate

MODES = ("PERMISSIVE", "DROPMALFORMED", "FAILFAST")

_NAMES = (
    *("path", "paths", "query", "only", "fields", "variables"),
    *("namespaces", "defaultNamespace", "ignoreNamespaces", "multiple", "dtd"),
    *("recover", "encoding"),
    *("mode", "columnNameOfCorruptRecord", "ignoreMissingFiles"),
    *("pathGlobFilter", "recursiveFileLookup"),
    *("maxPartitionBytes", "minPartitions", "openCostInBytes", "splitFiles"),
)


class Options:
    def __init__(self, given: Mapping[str, str]) -> None:
        self._given = {name.lower(): value for name, value in given.items()}
        self._refuse_misspellings()
        self.paths: list[str] = json.loads(self._given.get("paths", "[]"))
        self.paths += filter(None, [self._text("path")])
        if not self.paths:
            raise ValueError("name a file or a folder: `load(path)`")
        self.mode = (self._text("mode") or MODES[0]).upper()
        if self.mode not in MODES:
            raise ValueError(f"there is no mode '{self.mode}'; the modes are {', '.join(MODES)}")
        self.corrupt_column = self._text("columnNameOfCorruptRecord") or "_corrupt_record"
        self.ignore_missing = self.flag("ignoreMissingFiles", False)
        self.globs = (self._text("pathGlobFilter") or "").splitlines()
        self.recursive = self.flag("recursiveFileLookup", True)
        self.split_files = self.flag("splitFiles", False)
        self.partition_bytes = self._number("maxPartitionBytes", 64 << 20, least=1)
        self.min_partitions = self._number("minPartitions", 1, least=1)
        self.open_cost = self._number("openCostInBytes", 32 << 10, least=0)

    def query(self) -> _query.Query:
        text = self._text("query")
        if text is None:
            raise ValueError("give XPath, or the name of a `.q` file: `option('query', ...)`")
        options = _query.Options(
            namespaces=self._mapping("namespaces"),
            default_namespace=self._text("defaultNamespace"),
            ignore_namespaces=self.flag("ignoreNamespaces", False),
            variables=self._mapping("variables"),
            fields=self._mapping("fields"),
            only=self._text("only"),
            multiple=self.flag("multiple", False),
            recover=self.flag("recover", False),
            encoding=self._text("encoding"),
            dtd=self._text("dtd"),
            parts=(),
        )
        if text.endswith(".q") and "\n" not in text:
            place = locate(text)
            with place.open() as file:
                return _query.Query._of_content(file.read(), place.name, options)
        return _query.Query(text, **options)

    def _refuse_misspellings(self) -> None:
        """Others may be meant for Spark, or for a platform on top of it."""
        known = {name.lower(): name for name in _NAMES}
        for name in self._given.keys() - known.keys():
            for near in difflib.get_close_matches(name, known, 1, 0.8):
                raise ValueError(f"there is no option '{name}'; did you mean '{known[near]}'?")

    def _text(self, name: str) -> str | None:
        return self._given.get(name.lower())

    def flag(self, name: str, default: bool) -> bool:
        text = (self._text(name) or str(default)).lower()
        if text not in ("true", "false"):
            raise ValueError(f"the option '{name}' is true or false, not '{text}'")
        return text == "true"

    def _number(self, name: str, default: int, least: int) -> int:
        text = self._text(name) or str(default)
        if parts := re.fullmatch(r"(\d+)([kmgt]?)b?", text.strip().lower()):
            number = int(parts[1]) << 10 * " kmgt".index(parts[2] or " ")
            if number >= least:
                return number
        raise ValueError(f"the option '{name}' is a number from {least}, not '{text}'")

    def _mapping(self, name: str) -> dict[str, str]:
        """JSON, since Spark folds the letter case of an option's name."""
        text = self._text(name) or "{}"
        try:
            mapping = json.loads(text)
        except ValueError:
            mapping = None
        if isinstance(mapping, dict) and all(isinstance(value, str) for value in mapping.values()):
            return mapping
        raise ValueError(f"the option '{name}' is a JSON object of strings, not {text}")
