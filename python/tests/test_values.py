"""The values of XPath 3.1."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from xq_rpda import Query, QueryError

DOCUMENT = b"<a d='2024-02-29' p='4.10'>x y</a>"


@pytest.mark.parametrize(
    ("xpath", "value"),
    [
        ("xs:date(@d)", date(2024, 2, 29)),
        ("xs:date('2024-02-29+01:00')", "2024-02-29+01:00"),
        ("xs:date(@d) - xs:date('2024-03-01')", timedelta(days=-1)),
        ("xs:decimal(@p)", Decimal("4.1")),
        ("xs:integer('100000000000000000000')", 10**20),
        ("xs:integer(@missing)", None),
        ("tokenize(.)", ["x", "y"]),
        ("map { 'k': [string(@p), ()] }", {"k": ["4.10", None]}),
    ],
)
def test_a_field_has_its_type(xpath, value):
    got = next(Query("/a", fields={"f": xpath}).iter(DOCUMENT))["f"]
    assert got == value and type(got) is type(value)


def test_the_version_is_an_option():
    assert type(next(Query("count(*)", xpath="3.1").iter(DOCUMENT)).value) is int
    with pytest.raises(QueryError, match="XPST0003"):
        Query("1, 2", xpath="1.0")


def test_an_error_of_the_query_names_both_places():
    with pytest.raises(QueryError, match=r"1:4: FORG0001.*a\.xml:1:1"):
        list(Query("/a/xs:integer(.)").iter(DOCUMENT, name="a.xml"))
