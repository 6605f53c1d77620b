//! Each fault is reported with its cause, and the other files are still read.

use super::*;

/// Scans a bad file and then a good one.
#[track_caller]
fn assert_fails(bytes: &[u8], cause: &str) {
    let corpus = Folder::new();
    let outcome = corpus
        .add("bad.xml", bytes)
        .add("good.xml", "<good/>")
        .scan("-c -e /good .");
    assert_eq!((outcome.status, &*outcome.stdout), (2, "1\n"), "{cause}");
    assert_says(&outcome, "failed: ./bad.xml");
    assert_says(&outcome, cause);
}

#[test]
fn matches_of_a_file_that_fails_later_are_owned_up_to() {
    let corpus = Folder::new();
    corpus
        .add("a.xml", "<r><v>1</v><v>2</v></wrong>")
        .add("b.xml", numbers(1));
    let outcome = corpus.scan("-e //v . --format text");
    assert_eq!(
        (outcome.status, &*outcome.stdout),
        (2, "./a.xml:1\n./a.xml:2\n./b.xml:0\n")
    );
    assert_says(&outcome, "./a.xml:1:2");
    assert_says(
        &outcome,
        "./a.xml: 2 matches came from this file before it failed",
    );
    assert_eq!(corpus.scan("-c -e //v .").stdout, "1\n");
    let stopped = corpus.scan("-e //v . --format text --fail-fast");
    assert_eq!(
        (stopped.status, &*stopped.stdout),
        (2, "./a.xml:1\n./a.xml:2\n")
    );
}

#[test]
fn bad_compression_is_named() {
    for (name, compress) in CODECS {
        let packed = compress(&numbers(3000));
        for length in [12, packed.len() / 2, packed.len() - 1] {
            assert_fails(&packed[..length], &format!("the {name} data is cut short"));
        }
        assert_fails(
            &[&packed[..], b"trailing rubbish"].concat(),
            &format!("the {name} data is followed by trailing bytes"),
        );
    }
    let mut flipped = gzip(&numbers(3000));
    flipped[900] ^= 0x10;
    assert_fails(&flipped, "the gzip data is damaged");
}

#[test]
fn a_bad_archive_is_named() {
    let members = [("a.xml", numbers(200)), ("b.xml", numbers(1))];
    let whole = tar(&members);
    for length in [600, whole.len() - 1800, whole.len() - 1024] {
        assert_fails(&whole[..length], "the tar data is cut short");
    }
    let mut packed = gzip(&whole);
    let checksum = packed.len() - 6;
    packed[checksum] ^= 1;
    assert_fails(&packed, "the gzip data is damaged");
    let mut zipped = zip(&members);
    assert_fails(&zipped[..100], "the zip data is cut short");
    zipped[100] ^= 0x10;
    assert_fails(&zipped, "bad.xml!/a.xml");
}

#[test]
fn nesting_has_a_limit() {
    let nest = |depth, wrap: Compress| (0..depth).fold(numbers(1), |inner, _| wrap(&inner));
    let wraps: [Compress; 3] = [
        gzip,
        |inner| tar(&[("a.xml", inner.into())]),
        |inner| zip(&[("a.xml", inner.into())]),
    ];
    for wrap in wraps {
        assert_eq!(
            Folder::new()
                .add("a.xml", nest(8, wrap))
                .scan("-c -e //v .")
                .stdout,
            "1\n"
        );
        assert_fails(&nest(9, wrap), "nested deeper than the limit of 8");
    }
}

#[test]
fn a_file_may_vanish() {
    let corpus = Folder::new();
    corpus
        .add("b.xml", numbers(1))
        .add("list", "gone.xml\nb.xml\n");
    let outcome = corpus.scan("-c -e //v --files-from list");
    assert_eq!((outcome.status, &*outcome.stdout), (2, "1\n"));
    assert_says(&outcome, "failed: gone.xml: ");
}

#[test]
#[cfg(unix)]
fn a_loop_of_links_loses_nothing_and_a_broken_link_fails() {
    let corpus = Folder::new();
    corpus
        .add("in/a.xml", numbers(1))
        .add("elsewhere", numbers(2));
    let link = |target, name| std::os::unix::fs::symlink(target, corpus.path(name)).unwrap();
    link(".", "in/again");
    link("../elsewhere", "in/b.xml");
    link("absent", "in/notes.txt");
    let outcome = corpus.scan("-c -e //v in");
    assert_eq!((outcome.status, &*outcome.stdout), (0, "3\n"));
    assert_says(&outcome, "in/again: not following this link");
    link("absent", "in/c.xml");
    link("d.xml", "in/d.xml");
    let outcome = corpus.scan("-c -e //v in");
    assert_says(&outcome, "in/c.xml: No such file");
    assert_says(&outcome, "in/d.xml: Too many levels");
    assert_eq!(corpus.scan("-c -e //v in --no-follow").stdout, "1\n");
}

#[test]
#[cfg(unix)]
fn a_file_may_be_unreadable() {
    // Unlike a file without permissions, a socket cannot be opened by the superuser either.
    let corpus = Folder::new();
    let _socket = std::os::unix::net::UnixListener::bind(corpus.path("a.xml")).unwrap();
    let outcome = corpus
        .add("b.xml", numbers(1))
        .scan("-c -e //v a.xml b.xml");
    assert_eq!((outcome.status, &*outcome.stdout), (2, "1\n"));
    assert_says(&outcome, "failed: a.xml: ");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_ends_the_scan() {
    let corpus = Folder::new();
    corpus.add("a.xml", numbers(1));
    let full = std::fs::File::options()
        .write(true)
        .open("/dev/full")
        .unwrap();
    let output = corpus
        .command("scan -e //v .")
        .stdout(full)
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&output.stderr).contains("No space left"));
}

#[test]
fn a_closed_pipe_hides_no_failure_and_no_finding() {
    let corpus = Folder::new();
    corpus.add("a.xml", "<r>").add("b.xml", numbers(50_000));
    for (arguments, status) in [
        ("scan -e //v a.xml b.xml", 2),
        ("eval -e //v a.xml b.xml", 2),
        ("eval -c -e //v a.xml b.xml", 2),
        ("lint -e /..", 1),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(
            corpus
                .command(arguments)
                .stdout(writer)
                .status()
                .unwrap()
                .code(),
            Some(status),
            "{arguments}"
        );
    }
}

#[test]
fn zip_members_that_share_a_name_are_not_lost_in_silence() {
    let mut archive = zip(&[("a.xml", numbers(1)), ("b.xml", numbers(1))]);
    for at in 0..archive.len() {
        if archive[at..].starts_with(b"b.xml") {
            archive[at] = b'a';
        }
    }
    let outcome = Folder::new()
        .add("twice.zip", archive)
        .scan("-c -e //v twice.zip");
    assert!(
        outcome.status == 2 && outcome.stderr.contains("share a name"),
        "{outcome:?}"
    );
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let corpus = Folder::new();
    corpus.add("a.xml", numbers(50_000));
    let mut child = corpus
        .command("scan -e //v a.xml a.xml a.xml")
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
#[cfg(unix)]
fn a_signal_leaves_the_output_as_it_was_unless_it_is_ignored() {
    use std::os::unix::process::ExitStatusExt;
    for (signal, is_ignored) in [(1, false), (15, false), (1, true), (2, true)] {
        let corpus = Folder::new();
        let program = corpus.add("out", "old").command("");
        let trap = format!("trap '' {}", if is_ignored { signal } else { 3 });
        let mut child = Command::new("sh")
            .args([
                "-c",
                &format!("{trap}; exec \"$0\" scan -c -e //v - -o out"),
            ])
            .arg(program.get_program())
            .current_dir(corpus.path("."))
            .stdin(std::process::Stdio::piped())
            .stderr(std::process::Stdio::null())
            .spawn()
            .unwrap();
        let (mut stdin, document) = (child.stdin.take().unwrap(), large());
        // More than a pipe holds, so the scan is under way once it is written.
        stdin.write_all(&document[..1 << 20]).unwrap();
        let files = || corpus.path(".").read_dir().unwrap().count();
        assert_eq!(files(), 2);
        Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap();
        let expected = if is_ignored {
            stdin.write_all(&document[1 << 20..]).unwrap();
            drop(stdin);
            (None, "2\n")
        } else {
            (Some(signal), "old")
        };
        let died_of = child.wait().unwrap().signal();
        let output = std::fs::read_to_string(corpus.path("out")).unwrap();
        assert_eq!(((died_of, &*output), files()), (expected, 1));
    }
}
