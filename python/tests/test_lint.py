"""`lint` and `compare`."""

import dataclasses
from pathlib import Path

import pytest

from xq_rpda import Linter, Query, QueryError, compare, lint, lint_files

DEAD = "//item[@price > 50 and @price < 5]"


def test_a_dead_query_has_a_finding_with_its_place():
    report = lint(DEAD)
    (finding,) = report.findings
    assert (report.records[0].verdict, report.clean) == ("unsatisfiable", False)
    assert (finding.rule, finding.severity, finding.line) == ("never-matches", "error", 1)
    assert "@price" in DEAD[finding.column - 1 : finding.end_column - 1]
    assert lint(finding.proved_empty.xpath).records[0].verdict == "unsatisfiable"


def test_a_live_query_matches_its_witness():
    xpath = "//loan[not(@book = //book/@id)]"
    report = lint(xpath)
    assert report.clean
    assert Query(xpath).count(report.records[0].witness.encode()) > 0


def test_options_reach_the_library():
    assert lint("//item/nmae").clean
    linter = Linter(schemas=[Path("corpora/catalogue.dtd")], roots=["catalogue"])
    assert not linter.lint("//item/nmae").clean
    assert linter.lint("//item/name").clean
    assert lint(DEAD, allow=["never-matches"]).clean
    assert not lint("//a[@k = $k and @k = 'x']", variables={"k": "y"}).clean
    assert not lint("//a/self::p:a", namespaces={"p": "urn:p"}).clean
    assert lint("//a/self::p:a", namespaces={"p": "urn:p"}, default_namespace="urn:p").clean
    starved = lint("//a[b/c]/d", budget=1, deny=["unknown"])
    assert [finding.rule for finding in starved.findings] == ["unknown"]


def test_records_are_those_of_the_command(records, tmp_path):
    (tmp_path / "dead.q").write_text(f"query dead = {DEAD}")
    files = [*sorted(Path("queries").glob("*.q")), tmp_path / "dead.q"]
    found = [dataclasses.asdict(record) for record in lint_files(files).records]
    assert len(found) > 3
    absent = {"parameters": {}, "schema_set_aside": False}
    expected = [record | absent for record in records("lint", *files)]
    assert sorted(found, key=str) == sorted(expected, key=str)


def test_a_file_that_cannot_be_read_stops_no_other(tmp_path):
    (tmp_path / "bad.q").write_text("\n//a[")
    report = lint_files([tmp_path / "bad.q", tmp_path / "absent.q", "queries/dangling.q"])
    assert [record.query for record in report.records] == ["dangling-loan"]
    assert {type(error) for error in report.errors} == {QueryError, FileNotFoundError}
    assert [error.line for error in report.errors if isinstance(error, QueryError)] == [2]
    assert not report.clean


def test_compare_tells_queries_apart():
    comparison = compare("//item[@price > 50]", "//item[@price]")
    assert (comparison.verdict, comparison.reverse) == ("contained", "not-contained")
    witness = comparison.reverse_witness.encode()
    assert comparison.reverse_node in [m.path for m in Query("//item[@price]").iter(witness)]
    assert compare("//a[b][c]", "//a[c and b]").equivalent


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: lint("//a["), QueryError, ":1:4"),
        (lambda: lint("queries/dangling.q"), QueryError, "lint_files"),
        (lambda: lint("/a", schemas=["absent.dtd"]), FileNotFoundError, "absent.dtd"),
        (lambda: lint("/a", schemas="a.dtd"), TypeError, "takes a list"),
        (lambda: lint("/a", allow=["dead-pth"]), ValueError, "dead-path"),
        (lambda: lint_files([]), ValueError, "no file"),
        (lambda: compare("count(/a)", "/a"), QueryError, "select nodes"),
    ],
)
def test_mistakes_are_named(call, error, words):
    with pytest.raises(error, match=words):
        call()
