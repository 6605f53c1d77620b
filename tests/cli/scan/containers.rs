//! Archives as other tools write them, packages, and what a scan says of the files it passes over.

use super::*;

fn archive(name: &str) -> Vec<u8> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/scan/archives");
    std::fs::read(format!("{folder}/{name}")).unwrap()
}

fn count(command: &str, name: &str, bytes: &[u8]) -> Outcome {
    Folder::new()
        .add(name, bytes)
        .run(&format!("{command} -c -e //v {name}"))
}

#[test]
fn the_archives_of_other_tools_are_read() {
    for (name, documents) in [
        ("solid.7z", 2),
        ("bzip2.7z", 2),
        ("ppmd.7z", 1),
        ("deflate64.zip", 1),
        ("lzma.zip", 1),
        ("one-part.zip", 1),
        ("line-feed.tgz", 1),
        ("sparse-gnu.tgz", 7),
        ("sparse-0.0.tgz", 7),
        ("sparse-0.1.tgz", 7),
        ("sparse-1.0.tgz", 7),
    ] {
        let scan = count("scan", name, &archive(name));
        let expected = format!("{}\n", 50 * documents);
        assert_eq!((scan.status, &scan.stdout), (0, &expected), "{scan:?}");
        let eval = count("eval", name, &archive(name));
        match documents {
            1 => assert_eq!((eval.status, &eval.stdout), (0, &expected), "{eval:?}"),
            _ => assert_eq!((eval.status, &*eval.stdout), (2, ""), "{eval:?}"),
        }
    }
    let sparse = program::run_on(&["scan", "-l", "-e", "//v", "-"], archive("sparse-1.0.tgz"));
    assert!(sparse.stdout.ends_with("<stdin>!/holes.tar!/b.xml\n"));
}

#[test]
fn an_error_names_the_true_cause() {
    let inner = zip(&[("a.xml", numbers(1))]);
    let mut outer = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    let stored = zip::write::SimpleFileOptions::default();
    let stored = stored.compression_method(zip::CompressionMethod::Stored);
    for name in ["1.zip", "2.zip", "3.zip"] {
        outer.start_file(name, stored).unwrap();
        outer.write_all(&inner).unwrap();
    }
    let outer = outer.finish().unwrap().into_inner();
    let mut method = inner.clone();
    let directory = method.windows(4).position(|at| at == b"PK\x01\x02");
    method[directory.unwrap() + 10] = 97;
    let whole = tar(&[("a.xml", numbers(1))]);
    for (bytes, cause) in [
        (archive("encrypted.7z"), "the 7z data is encrypted"),
        (archive("encrypted-index.7z"), "the 7z data is encrypted"),
        (archive("encrypted.zip"), "the zip data is encrypted"),
        (archive("solid.7z")[..99].into(), "the 7z data is cut short"),
        (outer[..outer.len() / 2].into(), "the zip data is cut short"),
        (inner.repeat(2), "several archives are joined"),
        (method, "unsupported method, number 97"),
        ([&whole, &b"rubbish"[..]].concat(), "trailing bytes"),
        (vec![0; 4096], "failed: a.xml"),
    ] {
        let outcome = count("scan", "a.xml", &bytes);
        assert_eq!(outcome.status, 2, "{cause}");
        assert_says(&outcome, cause);
    }
    let empty = Folder::new();
    empty.add("a.tar", [0; 10240]).add("b.xml", numbers(1));
    assert_eq!(empty.scan("-c -e //v .").status, 0);
    assert_says(&count("scan", "a.tar", &[0; 20480]), "all zero bytes");
}

#[test]
fn eval_reads_an_archive_with_one_document() {
    let (small, notes) = (("a.xml", numbers(2)), ("notes.txt", Vec::new()));
    for bytes in [
        tar(&[notes.clone(), small.clone()]),
        gzip(&tar(&[("a.xml", large()), notes.clone()])),
        zip(&[("a.xml.gz", gzip(&numbers(2))), notes]),
        zip(&[("export.dat", numbers(2))]),
    ] {
        let outcome = program::run_on(&["eval", "-c", "-e", "//v"], bytes);
        assert_eq!((outcome.status, &*outcome.stdout), (0, "2\n"));
    }
    for first in [numbers(1), large()] {
        let members = [("b.xml", first), small.clone()];
        for bytes in [tar(&members), zip(&members)] {
            let outcome = program::run_on(&["eval", "-c", "-e", "//v"], bytes);
            assert_eq!((outcome.status, &*outcome.stdout), (2, ""));
            assert_says(&outcome, "xq-rpda scan");
        }
    }
}

#[test]
fn a_package_is_entered_when_it_is_named_or_a_glob_takes_it() {
    let parts = ["_rels/.rels", "word/a.xml", "b.opf", "c.png"].map(|name| (name, numbers(1)));
    let package = zip(&[&parts[..], &[("empty.xml", Vec::new())]].concat());
    let corpus = Folder::new();
    corpus.add("in/a.docx", package).add("in/b.xml", numbers(1));
    corpus.add("in/c.7z", archive("ppmd.7z"));
    let all = "a.docx!/_rels/.rels a.docx!/word/a.xml a.docx!/b.opf";
    for (arguments, expected) in [
        ("in", "b.xml"),
        ("in/a.docx", all),
        ("in -g *.docx", all),
        (
            "in -g *.{docx,7z} -g !*.rels -g !word",
            "a.docx!/b.opf c.7z!/a.xml",
        ),
        ("in -g *.docx -g word/*", "a.docx!/word/a.xml"),
    ] {
        let outcome = corpus.scan(&format!("-l -e //v {arguments}"));
        let listed = outcome.stdout.replace("in/", "").replace('\n', " ");
        assert_eq!((outcome.status, listed.trim()), (0, expected));
    }
}

#[test]
fn the_summary_says_what_was_passed_over() {
    let corpus = Folder::new();
    for name in [
        "a.xml", "b.run", "c.run.gz", "d", ".e.xml", ".f/g.xml", "old.xml",
    ] {
        corpus.add(name, numbers(1));
    }
    corpus.add(".ignore", "old.xml");
    corpus.add("h.zip", zip(&[("i.run", numbers(1))]));
    let outcome = corpus.scan("-c -e //v .");
    assert_says(
        &outcome,
        "4 files (3 .run, 1 without an extension); see `--glob '*.run'`",
    );
    assert_says(&outcome, "1 hidden file, 1 hidden folder; see `--hidden`");
    assert_says(&outcome, "1 ignored file; see `--no-ignore`");
    assert_says(&corpus.scan("-c -e //v h.zip"), "1 file (1 .run)");
}

#[test]
fn the_name_of_a_member_stays_text() {
    let corpus = Folder::new();
    let members = [("a\x1B[2J\n.xml", numbers(1)), ("b\x1B.xml", b"<".into())];
    corpus.add("a.zip", zip(&members));
    for options in ["-l", "--format text", "--format location"] {
        let outcome = corpus.scan(&format!("-e //v a.zip {options}"));
        assert!(outcome.stdout.starts_with(r"a.zip!/a\x1B[2J\x0A.xml"));
        assert_says(&outcome, r"failed: a.zip!/b\x1B.xml");
    }
    let json = corpus.scan("-e //v a.zip --format json");
    assert_eq!(json.records()[0]["file"], "a.zip!/a\x1B[2J\n.xml");
}
