//! Positions, counts, sums and joins along far axes, on documents with long lines of nodes.

use fastrand::Rng;

use super::{Needs, Streamer, any_tuning, dfa, each_seed, pattern, reference, stats};
use xq_testing::pick;

const FAR: [&str; 17] = [
    "following-sibling::*[*]",
    "following-sibling::*[@k < following::b/@k]",
    "preceding-sibling::*[@y = following-sibling::a/@y]",
    "descendant::*[b or @y > 6]",
    "following::*[not(a)]",
    "(preceding-sibling::a)",
    "following-sibling::a",
    "preceding-sibling::*",
    "descendant::a",
    "descendant-or-self::*",
    "ancestor::*",
    "following::a",
    "preceding::*",
    "../a",
    "(.//a//b)",
    "(ancestor::a | preceding::b)",
    "(a/following-sibling::b)",
];

const FILTERS: &[&str] = &[
    "position() mod 2 = 0",
    "position() mod 3 = 1 or @y = 1",
    "(7 - position()) mod 3 = -1",
    "1 div ((position() - 4) mod 2) < 0",
    "(last() - position()) mod 2 = 1",
    "(2 * position() + last()) mod 5 < @y",
    "position() mod last() = 1",
    "position() mod 2.5 < 1",
    "position() > 2 and position() < last() - 1",
    "position() != 3",
    "position() > last() div 2",
    "position() = round(last() div 3)",
    "position() != last() - position()",
    "floor(position() div 3) = 2",
    "position() div (last() - 4) > 0.5",
    "position() = @y",
    "position() != @x",
    "@x >= 2 * position() - 9",
    "last() - position() < @y",
    "position() * position() > last() + @y",
    "last() mod 2 = 0",
    "last() > @y",
    "@x <= last() div 4",
    "position() mod 7 = @y",
    "position() mod 9 > 3 and (last() - position()) mod 4 != 1",
    "position() mod 8 mod 3 = 1",
    "floor(position() div 3) mod 2 = 0",
    "1 div (round((position() - 9) div 2) mod 3) > @y - 2",
    "ceiling((last() - 2 * position()) div -3) mod 2 = 1",
    "(position() - last() div 2) * @x > 10",
    "position() * 0.1 + last() = @y",
    "position() mod 6 * @y > 9",
    "position() > 1][@y > 2][position() mod 2 = 1",
    "position() div last() > @y div 12",
    "position() = round(last() * @y div 12)",
    "position() mod 2 = 0 and last() * @x > position()",
    "floor(4 * position() div last()) = */@y",
    "position() * @y + last() != */@k",
    "position() * @y mod 3 = 1",
    "1 div ((position() - @y) mod 3) > 0",
    "(position() + @x) mod 2 < 1",
    "(position() + @y) mod last() < 4",
    "(position() * @y + last() * @x) mod 4 = 1",
    "position() mod @y = 0",
    "position() mod (@y mod 3 + 1) = 0",
    "(position() - last() div 2) mod (@y mod 4) < 0",
    "floor((position() + @y) div 3) mod 2 = 0",
    "position() div 2 mod 2 < @x",
    "position() div 3 = floor(position() div 3)",
    "1 div ((position() - 5) * 0 mod -2) > 0",
    "@k div (position() - 5) > @x",
    "(position() div last() > @x) = (last() > @y * position())",
    "contains(position(), @y)",
    "position() > @y][position() > @x][(position() + @y) mod 2 = 0",
    "position() != @y][position() = last() - @y",
    "position() < last() and @y > 3",
    "position() > 1][position() < last()][position() mod 2 = 0",
    "position() mod 2 = 0][last()",
    "position() != 3][position() mod 2 = 1",
    "position() mod ../@y = 1",
    "position() = //b/@y",
    "position() + last() = //a/@k",
    "concat('', position(), 0) = @k",
    "string(position() * 2 - 3) != */@y",
    "concat(@y, position() div 2) = @k",
    "concat(position() mod 3, position() mod 4) = @y",
    "(position() + @k) mod 20 < 7",
    "(@k - 3 * position()) mod 17 = @y",
    "floor((@y - position()) div 4) mod 3 = -1",
    "position() mod 12 = position() mod 5 + @y",
    "floor(position() div 4) mod 2 = @y mod 2",
    "1 div (ceiling((position() - @y) div 5) mod 2) > 0",
    "position() - @y",
    "boolean(position() - @y)",
    "3",
    "7",
    "position() < 6",
    "position() > 2 and position() < 9 and @y > 1",
    "position() < 12 and position() mod 3 = 1",
    "position() < 8 and position() > @y",
    "position() < 9][@y > 3][2",
    "position() > 4",
    "position() >= 2",
    "position() != last()",
    "position() > last() - 5 and position() mod 2 = 0",
    "last() - 4",
];

/// Mostly wide or mostly deep, with `@x` from one family of numbers.
fn document(rng: &mut Rng) -> String {
    let numbers: &[&str] = match rng.u8(..5) {
        0 => &["1", "2", "3", "4", "5", "6", "7", "8", "9", "0.1"],
        1 => &["0.1", "0.7", "2.3", "19.99", "0"],
        2 => &["0.1", "-0.3", "-7.5", "1000.01", "4"],
        // Near 2^53, where ties are rounded.
        3 => &["4503599627370496", "0.5", "1", "1.5", "-0.5", "3", "2.5"],
        _ => &["-1", "-0.25", "-3.3", "-0.001", "-5", "-6", "-7", "p"],
    };
    let (depth, mut open, mut xml) = (rng.u8(1..8), Vec::new(), "<r>".to_owned());
    for _ in 0..rng.u8(20..70) {
        let (name, x) = (pick(rng, &["a", "a", "b"]), pick(rng, numbers));
        let (y, far) = (rng.u8(..12), rng.u8(..200));
        xml += &format!("<{name} x='{x}' y='{y}' k='{far}' j='{}'>", rng.u8(..200));
        open.push(name);
        while rng.u8(..8) >= depth
            && let Some(name) = open.pop()
        {
            xml += &format!("</{name}>");
        }
    }
    xml.extend(open.iter().rev().map(|name| format!("</{name}>")));
    xml + "</r>"
}

fn assert_agrees(query: &str, field: &str, rng: &mut Rng) {
    let (patterns, document) = ([pattern(query, &[field.to_owned()])], document(rng));
    let listing = Needs {
        path: true,
        fields: true,
        ..Needs::default()
    };
    for needs in [Needs::default(), listing] {
        let mut streamer = Streamer::tuned(&patterns, needs, dfa::CACHE_CAP, any_tuning(rng));
        assert_eq!(
            streamer.results(&document, 1 << rng.u8(4..14)).unwrap(),
            reference(&patterns, needs, &document),
            "{query} with {field} on {document}"
        );
    }
}

#[test]
fn positions_agree() {
    each_seed(500, |rng| {
        let picked = format!("{}[{}]", pick(rng, &FAR), pick(rng, FILTERS));
        let late = pick(
            rng,
            &["following::b[1]/@y = 5", "following-sibling::*[4]/@y > 5"],
        );
        let query = format!("//*[@y < 3 or {late}]/{picked}");
        let field = pick(
            rng,
            &[
                "count(%)",
                "count(%/*)",
                "string(%/@k)",
                "%/@k > @j",
                "%/@y != @y",
                "sum(%/@k)",
                "count(%[@y = following::a/@y]) > 2",
                "boolean(%[b])",
                "count(%/../*) > 7",
                "%/@k",
                "sum(%/@x)",
                "%/@k = @j",
            ],
        );
        assert_agrees(&query, &field.replace('%', &picked), rng);
    });
}

/// Arithmetic on the focus and on the member's values.
fn arithmetic(rng: &mut Rng, depth: u8) -> String {
    let leaves = [
        "position()",
        "position()",
        "last()",
        "@x",
        "@y",
        "*/@y",
        "2",
    ];
    let odd = ["0", "3", "0.1", "(1 div (@y mod 3))", "(@y div 3)", "@none"];
    if depth == 0 || rng.u8(..5) == 0 {
        let leaves = if rng.u8(..5) == 0 { &odd[..] } else { &leaves };
        return pick(rng, leaves).to_owned();
    }
    let inner = arithmetic(rng, depth - 1);
    match rng.u8(..10) {
        0 => format!(
            "{}({inner})",
            pick(rng, &["floor", "ceiling", "round", "-"])
        ),
        1 => format!(
            "({inner} mod {})",
            pick(rng, &["2", "5", "-3", "2.5", "@y", "last()"])
        ),
        _ => {
            let operator = pick(rng, &["+", "-", "+", "-", "*", "div"]);
            format!("({inner} {operator} {})", arithmetic(rng, depth - 1))
        }
    }
}

#[test]
fn positions_mixed_with_values_agree() {
    each_seed(300, |rng| {
        let [left, right] = [rng.u8(1..4), rng.u8(..3)].map(|depth| arithmetic(rng, depth));
        let relation = pick(rng, &["=", "=", "!=", "<", "<=", ">", ">="]);
        let picked = format!("{}[{left} {relation} {right}]", pick(rng, &FAR));
        let field = pick(rng, &["sum(%/@k)", "count(%)"]).replace('%', &picked);
        let query = pick(rng, &["//*", "//*[@y < 4]/%"]).replace('%', &picked);
        assert_agrees(&query, &field, rng);
    });
}

#[test]
fn counts_that_stop_at_a_bound_agree() {
    each_seed(150, |rng| {
        let (nodes, bound) = (pick(rng, &FAR), rng.u8(2..20));
        let (tail, relation) = (
            pick(rng, &["", "", "/*", "//b"]),
            pick(rng, &["<", "=", ">"]),
        );
        let among = pick(
            rng,
            &["(//a)", "(//*[b])", "(//@y)", "//*", "//*[following::b]"],
        );
        let query = format!("{among}[position() {relation} last() - {bound}]");
        let field = format!("count({nodes}{tail}) {relation} {bound}");
        assert_agrees(&query, &field, rng);
    });
}

#[test]
fn far_neighbours_decide_candidates_too() {
    let document = format!("<r>{}</r>", "<a k='1'><b/></a>".repeat(5000));
    for query in [
        "/r/a[position() > last() - 100]",
        "(//a[b])[position() < last() - 100]",
        "//a[count(following::b) > 100]",
        "//a[following-sibling::a[100]/@k = 2]",
        "//a/following-sibling::a[position() < 100]",
        "//a/preceding-sibling::a[50]",
    ] {
        let waiting = stats(query, Needs::default(), &document).peak_candidates;
        assert!(waiting < 500, "{query}: {waiting} of 5,000 candidates");
    }
}

#[test]
fn sums_are_rounded_as_the_tree_rounds_them() {
    each_seed(100, |rng| {
        let path = [
            pick(rng, &FAR),
            pick(rng, &["/@x", "/@x", "//@x", "/../@x"]),
        ]
        .concat();
        let relation = pick(rng, &["<", "<=", ">", "=", "!="]);
        let bound = pick(rng, &["9", "@y", "../@x", "@none", "sum(../*/@x)"]);
        assert_agrees(
            &format!("//*[sum({path}) {relation} {bound}]"),
            &format!("sum({path})"),
            rng,
        );
    });
}

#[test]
fn joins_of_far_sides_agree() {
    each_seed(150, |rng| {
        let [left, right] = ["k", "j"].map(|key| match rng.bool() {
            true => format!("{}/@{key}", pick(rng, &FAR)),
            false => format!("{}/{}/@{key}", pick(rng, &FAR), pick(rng, &FAR)),
        });
        let field = format!("@k = {right}");
        assert_agrees(&format!("//*[{left} = {right}]"), &field, rng);
    });
}

#[test]
fn closed_groups_do_not_pay_for_copies_in_a_later_one() {
    let last: String = (0..1000)
        .map(|n| format!("<a id='{n}'/><b far='-{n}.'/>"))
        .collect();
    let held = |groups: usize| {
        let document = format!("<r>{}<g>{last}</g></r>", "<g><a/><b/></g>".repeat(groups));
        let query = "//a[@id = following-sibling::a/following-sibling::b/@far]";
        stats(query, Needs::default(), &document).peak_values
    };
    let (after_some, after_many) = (held(10_000), held(60_000));
    assert!(
        after_many < after_some * 3 / 2,
        "{after_some} and {after_many} values"
    );
}

#[test]
fn a_remainder_of_zero_keeps_its_sign() {
    let field = "count(following-sibling::a[1 div ((position() - 20) * 0 mod -2) > 0])";
    let patterns = [pattern("//a", &[field.to_owned()])];
    let document = format!("<r>{}</r>", "<a/>".repeat(300));
    let needs = Needs {
        fields: true,
        ..Needs::default()
    };
    let mut streamer = Streamer::new(&patterns, needs, dfa::CACHE_CAP);
    assert_eq!(
        streamer.results(&document, 4096).unwrap(),
        reference(&patterns, needs, &document)
    );
}
