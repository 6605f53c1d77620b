"""Exceptions and warnings, each with its place."""

import re

# The library's advice names the flags of the command line.
_KEYWORDS = {
    r"`--ns (\S+)=URI`": r"`namespaces={'\1': URI}`",
    r"`--var (\S+)=VALUE`": r"`variables={'\1': VALUE}`",
    r"`--dtd( FILE)?`": "`dtd=FILE`",
    r"`--allow-files DIR`": "`allow_files=[DIR]`",
    r"`--multiple`": "`multiple=True`",
    r"`--recover`": "`recover=True`",
    r"`--encoding`": "`encoding=NAME`",
    r"`--catalog( FILE)?`": "`catalogs=[FILE]`",
}


def _with_keywords(advice: str) -> str:
    for flag, keyword in _KEYWORDS.items():
        advice = re.sub(flag, keyword, advice)
    return advice


class Error(Exception):
    """What went wrong, and where. Lines and columns count from 1, columns in characters."""

    def __init__(
        self,
        message: str,
        file: str | None = None,
        line: int | None = None,
        column: int | None = None,
        help: str | None = None,
    ) -> None:
        super().__init__(message, file, line, column, help)
        self.message = _with_keywords(message)
        self.file = file
        self.line = line
        self.column = column
        self.help = help and _with_keywords(help)

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line, self.column) if part)
        text = f"{place}: {self.message}" if place else self.message
        return f"{text} ({self.help})" if self.help else text


class QueryError(Error):
    """A query, a rule file or a schema is wrong."""


class DocumentError(Error):
    """A document is malformed, cut short, badly compressed or past a limit."""


class DocumentWarning(Error, UserWarning):
    """Something to know about a document or a schema, which stops nothing."""


def missed_namespace(uri: str, file: str | None) -> DocumentWarning:
    return DocumentWarning(
        f"nothing matched, but the document has such names in the default namespace {uri}",
        file,
        help=f"pass `default_namespace={uri!r}`, or `ignore_namespaces=True`",
    )
