"""Streaming XPath queries, and proofs of dead rules, by register pushdown automata.

>>> query = Query("//loan[not(@book = //book/@id)]", fields={"book": "string(@book)"})
>>> document = b'<library><loan book="b2"/><loan book="b1"/><book id="b1"/></library>'
>>> [(match.path, match["book"]) for match in query.iter(document)]
[('/library[1]/loan[1]', 'b2')]
"""

from ._errors import DocumentError, DocumentWarning, Error, QueryError
from ._lint import Comparison, Finding, Linter, Proof, Record, Report, compare, lint, lint_files
from ._native import VERSION, Batch, Batches, Match, Matches
from ._outline import PathSummary, outline
from ._query import Query
from ._table import Table, read
from ._validate import Rules, Violation

__version__ = VERSION

__all__ = [
    "Batch",
    "Batches",
    "Comparison",
    "DocumentError",
    "DocumentWarning",
    "Error",
    "Finding",
    "Linter",
    "Match",
    "Matches",
    "PathSummary",
    "Proof",
    "Query",
    "QueryError",
    "Record",
    "Report",
    "Rules",
    "Table",
    "Violation",
    "compare",
    "lint",
    "lint_files",
    "outline",
    "read",
]
