//! Tables and records whose shape comes from the data, and how results look.

use crate::program::{run, run_on};

const PEOPLE: &str = r#"<people>
<person id="1"><name>Ada</name><age>36</age><home><city>Bath</city></home><phone>1</phone></person>
<person id="02" vip="true"><name lang="en">B<i>o</i></name><home><city>Bath</city></home><phone>2</phone><phone>3</phone></person>
<person id="3"><name><i>C&amp;y</i></name><age>0.1</age><home><city>York</city></home><gone/></person>
</people>"#;

fn eval(arguments: &str, input: &str) -> String {
    let arguments: Vec<_> = ["eval"].into_iter().chain(arguments.split(' ')).collect();
    let outcome = run_on(&arguments, input);
    assert_eq!((outcome.status, &*outcome.stderr), (0, ""));
    outcome.stdout
}

#[test]
fn all_fields_are_the_paths_spelt_out() {
    let table = eval("--all-fields -e //person", PEOPLE);
    let header = table.lines().next().unwrap();
    assert_eq!(
        header,
        "@id,name,age,home/city,phone,@vip,name/@lang,name/i"
    );
    let spelt_out = format!(
        "--format csv -e //person -f {}",
        header.replace(',', " -f ")
    );
    assert_eq!(table, eval(&spelt_out, PEOPLE));
    assert_eq!(
        table,
        eval("--all-fields --engine tree -e //person", PEOPLE)
    );
}

#[test]
fn all_fields_of_any_kind_of_match() {
    let document = "<r xmlns:p='u' k='a&lt;'><!--c--><?p d?><file p:x='1'>t</file></r>";
    assert_eq!(
        eval(
            "--all-fields -e //@k|//comment()|//processing-instruction()",
            document
        ),
        ".\na<\nc\nd\n"
    );
    assert_eq!(
        eval("--all-fields -e /", document),
        "r/@k,r/file,r/file/@p:x\na<,t,1\n"
    );
    assert_eq!(
        eval("--all-fields -H -f @k=1 -e /r", document),
        "_file,@k,file,file/@p:x\n<stdin>,1,t,1\n"
    );
    let record = eval("--all-fields --format json -e //file", document);
    assert!(
        record.ends_with("\"value\":\"t\",\"fields\":{\".\":[\"t\"],\"@p:x\":[\"1\"]}}\n"),
        "{record}"
    );
}

#[test]
fn a_path_has_one_form_in_all_nested_records() {
    assert_eq!(
        eval("--format nested -e //person", PEOPLE),
        r##"{"@id":"1","name":{"#text":"Ada"},"age":"36","home":{"city":"Bath"},"phone":["1"]}
{"@id":"02","@vip":"true","name":{"@lang":"en","i":"o","#text":"B"},"home":{"city":"Bath"},"phone":["2","3"]}
{"@id":"3","name":{"i":"C&y"},"age":"0.1","home":{"city":"York"},"gone":""}
"##
    );
}

#[test]
fn columns_have_limits() {
    let deep = format!("{}{}", "<a>".repeat(300), "</a>".repeat(300));
    let outcome = run_on(&["eval", "--format", "nested", "-e", "/a"], deep);
    assert!(outcome.status == 2 && outcome.stderr.contains("limit of 256"));
}

#[test]
fn a_tally_counts_rows_and_adds_exactly() {
    let sales = "<r><s k='a' n='0.1'/><s n='1'/><s k='' n='1E1'/><s k='a' n='0.2'/><s k='a'/></r>";
    assert_eq!(
        eval("--sum @n -f @n -f count=@k -e //s", sales),
        "_count,@n,count\n3,0.3,a\n2,11,\n"
    );
    assert_eq!(
        eval("--sum @n --all-fields -e //s", sales),
        "count,@k,@n\n3,a,0.3\n2,,11\n"
    );
    assert_eq!(
        eval("--tally --format text -e //city", PEOPLE),
        "2\tBath\n1\tYork\n"
    );
    assert_eq!(
        eval("--tally --format json -e //s[@k='a']/@k", sales),
        "{\"count\":3,\"value\":\"a\"}\n"
    );
    let outcome = run_on(&["eval", "--sum", "@k", "-f", "@k", "-e", "//s"], sales);
    assert!(
        outcome.stderr.contains("no number: \"a\", 3 in all"),
        "{outcome:?}"
    );
    assert_eq!(
        run_on(&["eval", "--sum", "x", "-e", "//s"], sales).status,
        2
    );
}

#[test]
fn a_scan_makes_one_table_of_all_files() {
    let scan = |threads| {
        run(&[
            "scan",
            "--all-fields",
            "-e",
            "/*",
            "-j",
            threads,
            "corpora/notices",
        ])
        .stdout
    };
    assert!(scan("1").starts_with("file,") && scan("1").lines().count() == 4);
    assert_eq!(scan("1"), scan("3"));
}

#[test]
#[cfg(feature = "parquet")]
fn parquet_has_the_types_of_the_values() {
    use parquet::file::reader::SerializedFileReader;

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.parquet");
    let document =
        "<r><a id='01' n='1' on='2024-05-01'><v>1</v><v/><v>2.5</v></a><a id='2' n='' on=''/></r>";
    eval(
        &format!(
            "--all-fields -f has=boolean(v) -e //a -o {}",
            path.display()
        ),
        document,
    );
    let file = SerializedFileReader::try_from(path.as_path()).unwrap();
    let rows: Vec<_> = file
        .into_iter()
        .map(|row| row.unwrap().to_string())
        .collect();
    assert_eq!(
        rows,
        [
            r#"{has: true, @id: "01", @n: 1, @on: 2024-05-01, v: ["1", "", "2.5"]}"#,
            r#"{has: false, @id: "2", @n: null, @on: null, v: []}"#
        ]
    );
}

#[test]
fn a_scan_follows_an_extension_only_for_what_cannot_be_xml() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.tsv");
    let scan = |more: &[&str]| {
        let arguments = [
            "scan",
            "-",
            "-e",
            "/a",
            "--no-filename",
            "-o",
            path.to_str().unwrap(),
        ];
        let warns = run_on(&[&arguments, more].concat(), "<a>x</a>")
            .stderr
            .contains("--format");
        (std::fs::read_to_string(&path).unwrap(), warns)
    };
    assert_eq!(scan(&[]), ("<a>x</a>\n".into(), true));
    assert_eq!(scan(&["--tally"]), ("count\tvalue\n1\tx\n".into(), false));
}

#[test]
fn colour_changes_nothing_else() {
    for format in ["xml", "json", "nested"] {
        let arguments = format!("--pretty --format {format} -e //person");
        let coloured = eval(&format!("{arguments} --color always"), PEOPLE);
        let mut parts = coloured.split('\x1b');
        let first = parts.next().unwrap().to_owned();
        let plain = parts.fold(first, |text, part| text + part.split_once('m').unwrap().1);
        assert!(
            plain != coloured && plain == eval(&arguments, PEOPLE),
            "{coloured}"
        );
    }
}

#[test]
fn slips_are_named() {
    for (arguments, status, said) in [
        (
            "eval corpora/feed.xml //a[1]",
            2,
            "eval -e '//a[1]' corpora/feed.xml`",
        ),
        (
            "-e //a corpora/feed.xml",
            2,
            "eval -e //a corpora/feed.xml`",
        ),
        ("corpora/feed.xml", 2, "outline corpora/feed.xml`"),
        ("eval -c -e count(//*) corpora/feed.xml", 0, "--count"),
        (
            "eval --format csv -e /* -f a>=1 corpora/feed.xml",
            0,
            "NAME=a>=1",
        ),
        ("eval --tally -e '=1' corpora/feed.xml", 0, "--raw-cells"),
    ] {
        let outcome = run(&arguments.split(' ').collect::<Vec<_>>());
        assert!(
            outcome.status == status && outcome.stderr.contains(said),
            "{outcome:?}"
        );
    }
}

/// With eight threads the others write most rows, and the first only copies them.
#[test]
fn rows_are_the_same_on_any_number_of_threads() {
    let padding = "long enough to share out ".repeat(60);
    let record = |n| {
        let formula = if n % 700 == 699 { "=" } else { "" };
        format!("<a n='{n}'><b>{formula}x, \"{n}\"</b><b>\t&amp;</b><c>{padding}</c></a>\n")
    };
    let input = format!("<r k='v'>{}</r>", (0..1500).map(record).collect::<String>());
    for options in [
        "--format csv -f @n -f b -f ../@k -f n=count(b) -f d",
        "--format tsv -H -f b[2] -m 1400",
        "--format csv -f d",
        "--format json -f @n -f b",
        "--format nested -H -f @n -f b -f n=count(b)",
        "--tally -f @n -f b",
    ] {
        let [alone, shared] = ["1", "8"].map(|threads| {
            let arguments = ["eval", "-e", "/r/a", "-j", threads].into_iter();
            let arguments: Vec<_> = arguments.chain(options.split(' ')).collect();
            let outcome = run_on(&arguments, &input);
            assert!(outcome.stdout.lines().count() > 1400, "{}", outcome.stderr);
            (outcome.stdout, outcome.stderr)
        });
        assert!(alone == shared, "{options}");
    }
}
