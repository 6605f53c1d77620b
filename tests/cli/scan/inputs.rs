//! Which files are read, in which order, and in which wrappings.

use super::*;

#[test]
fn a_folder_gives_its_xml_files_by_name() {
    let corpus = Folder::new();
    for name in [
        "b.XML",
        "a/z.nxml",
        "c.dat",
        ".d.xml",
        "skip/e.xml",
        "old.xml",
    ] {
        corpus.add(&format!("in/{name}"), numbers(1));
    }
    corpus
        .add("in/f.xml.GZ", gzip(&numbers(1)))
        .add("in/.ignore", "old.xml");
    for (options, expected) in [
        ("", "a/z.nxml b.XML f.xml.GZ skip/e.xml"),
        (" -g !skip", "a/z.nxml b.XML f.xml.GZ"),
        (" -g *.dat", "c.dat"),
        (" -g *.xml -g !e.*", "f.xml.GZ"),
        (" -g a/*", "a/z.nxml"),
        (
            " -g *.xml --hidden --no-ignore",
            ".d.xml f.xml.GZ old.xml skip/e.xml",
        ),
    ] {
        let listed = corpus
            .scan(&format!("-l -e //v in{options}"))
            .stdout
            .replace("in/", "");
        assert_eq!(listed.replace('\n', " ").trim(), expected, "{options}");
    }
    assert_eq!(corpus.scan("-c -e //v in/c.dat").stdout, "1\n");
    let nothing = corpus.scan("-e //v in -g *.none");
    assert_eq!(nothing.status, 2);
    assert_says(&nothing, "no document was found");
}

#[test]
fn a_list_names_files_and_folders() {
    let corpus = Folder::new();
    corpus.add("in/a.xml", numbers(1)).add("b c", numbers(2));
    corpus
        .add("lines", "b c\r\n\nin\n")
        .add("zeros", "in\0b c\0")
        .add("empty", "");
    assert_eq!(
        corpus.scan("-l -e //v --files-from lines").stdout,
        "b c\nin/a.xml\n"
    );
    assert_eq!(
        corpus.scan("-l0 -e //v --files-from zeros").stdout,
        "in/a.xml\0b c\0"
    );
    assert_eq!(corpus.scan("-e //v --files-from empty").status, 1);
    assert_eq!(corpus.scan("-e //v --files-from absent").status, 2);
}

#[test]
fn compression_is_told_by_content_and_read_through_every_member() {
    let document = numbers(300);
    for (name, compress) in CODECS {
        let packed = [
            compress(&document[..99]),
            compress(b""),
            compress(&document[99..]),
        ]
        .concat();
        assert_eq!(
            Folder::new()
                .add("a.xml", &packed)
                .scan("-c -e //v .")
                .stdout,
            "300\n",
            "{name}"
        );
        for command in ["eval", "scan"] {
            let outcome = program::run_on(&[command, "-c", "-e", "//v", "-"], &packed);
            assert_eq!((outcome.status, &*outcome.stdout), (0, "300\n"), "{name}");
        }
    }
    let padded = [gzip(&document), vec![0; 700]].concat();
    assert_eq!(
        program::run_on(&["eval", "-c", "-e", "//v"], padded).stdout,
        "300\n"
    );
}

#[test]
fn a_document_is_not_mistaken_for_an_archive() {
    let document = format!("<v>{}mustard{}</v>", " ".repeat(253), " ".repeat(300));
    assert_eq!(
        Folder::new()
            .add("a.zip", document)
            .scan("-c -e //v a.zip")
            .stdout,
        "1\n"
    );
}

#[test]
fn results_name_the_member() {
    let long = format!("{}.xml", "n".repeat(150));
    let inner = zip(&[("d/b.xml.gz", gzip(&numbers(1))), ("d/._b.xml", vec![0, 5])]);
    let outer = tar(&[
        ("read.me", b"<".into()),
        ("in.zip", inner),
        (&long, numbers(1)),
    ]);
    let corpus = Folder::new();
    corpus.add(
        "a.tgz",
        gzip(&[outer, tar(&[("more.xml", numbers(1))])].concat()),
    );
    let outcome = corpus.scan("-e //v a.tgz --format text");
    let expected = format!("a.tgz!/in.zip!/d/b.xml.gz:0\na.tgz!/{long}:0\na.tgz!/more.xml:0\n");
    assert_eq!((outcome.status, outcome.stdout), (0, expected));
}

#[test]
fn an_archive_may_come_on_standard_input() {
    for archive in [tar(&[("a.xml", numbers(2))]), zip(&[("a.xml", numbers(2))])] {
        assert_eq!(
            program::run_on(&["scan", "-l", "-e", "//v", "-"], &archive).stdout,
            "<stdin>!/a.xml\n"
        );
    }
}

#[test]
fn the_order_is_the_same_at_any_number_of_threads() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut members: Vec<_> = (0..300)
        .map(|n| (format!("{n:03}.xml"), numbers(random.usize(..9))))
        .collect();
    members[0].1 = numbers(5000);
    members[40].1 = large();
    members[41].1 = [b"<r><v>early</v></wrong>", &large()[..]].concat();
    members[200].1 = b"<r><v>cut</v>".into();
    members[250] = ("250.tar".into(), tar(&members[100..240]));
    let corpus = Folder::new();
    corpus
        .add("in/a.tar", tar(&members))
        .add("in/c.zip", zip(&members));
    for (name, bytes) in &members {
        corpus.add(&format!("in/b/{name}"), bytes);
    }
    for options in ["in", "in/a.tar", "in/c.zip", "in --fail-fast"] {
        let scan = |threads| corpus.scan(&format!("-e //v --format text -j{threads} {options}"));
        let alone = scan(1);
        let files: Vec<_> = alone
            .stdout
            .lines()
            .map(|line| line.split(':').next())
            .collect();
        assert!(files.len() > 5000 && files.is_sorted(), "{options}");
        for shared in [scan(2), scan(7)] {
            assert!(shared.stdout == alone.stdout, "{options}");
            assert_eq!((shared.status, &shared.stderr), (2, &alone.stderr));
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn names_need_not_be_utf8() {
    use std::os::unix::ffi::OsStrExt;
    let corpus = Folder::new();
    std::fs::write(
        corpus
            .path("")
            .join(std::ffi::OsStr::from_bytes(b"caf\xE9.xml")),
        numbers(1),
    )
    .unwrap();
    assert_eq!(
        corpus.scan("-e //v . --format json").records()[0]["file"],
        r"./caf\xE9.xml"
    );
    let listed = corpus.command("scan -l -e //v .").output().unwrap().stdout;
    assert_eq!(listed, b"./caf\xE9.xml\n");
    assert_eq!(
        corpus
            .add("list", listed)
            .scan("-c -e //v --files-from list")
            .stdout,
        "1\n"
    );
}
