//! Every `console` block of the README and the docs, run in a shell from the project's root.
//! After a `cd`, the rest of a page runs in a copy of that folder, where it may write files.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Each command of the page, with the output that follows it.
fn examples(page: &str) -> Vec<(&str, String)> {
    let mut examples: Vec<(&str, String)> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|line| *line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => examples.push((command, String::new())),
                None => examples.last_mut().unwrap().1.extend([line, "\n"]),
            }
        }
    }
    examples
}

fn tidy(text: &str) -> Vec<&str> {
    text.lines()
        .map(str::trim_end)
        .filter(|line| !line.is_empty())
        .collect()
}

#[test]
#[cfg(unix)]
fn the_examples_print_what_the_pages_say() {
    let program = Path::new(env!("CARGO_BIN_EXE_xq-rpda"));
    let path = format!(
        "{}:{}",
        program.parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let pages = std::fs::read_dir(format!("{ROOT}/docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut count = 0;
    for page in pages
        .filter(|page| page.extension().is_some_and(|extension| extension == "md"))
        .chain([Path::new(ROOT).join("README.md")])
    {
        let (scratch, mut folder) = (tempfile::tempdir().unwrap(), PathBuf::from(ROOT));
        for (command, expected) in examples(&std::fs::read_to_string(&page).unwrap()) {
            if let Some(original) = command.strip_prefix("cd ") {
                let copy = scratch.path().join("copy");
                let mut cp = Command::new("cp");
                assert!(
                    cp.arg("-R")
                        .arg(folder.join(original))
                        .arg(&copy)
                        .status()
                        .unwrap()
                        .success()
                );
                folder = copy;
                continue;
            }
            let script = format!("exec 2>&1; {command}");
            let output = Command::new("sh")
                .args(["-c", &script])
                .env("PATH", &path)
                .current_dir(&folder)
                .stdin(Stdio::null())
                .output()
                .unwrap();
            assert_eq!(
                tidy(&String::from_utf8_lossy(&output.stdout)),
                tidy(&expected),
                "{}: {command}",
                page.display()
            );
            count += 1;
        }
    }
    assert!(count > 5);
}
