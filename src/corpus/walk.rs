//! The files of a scan, lazily and in a fixed order: paths as given, and a folder by name.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::iter::once;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use ignore::{DirEntry, WalkBuilder};

use super::selection::Reason;
use super::{Event, Name, PassedOver, Selection, lock};
use crate::Error;

#[derive(Clone, Debug)]
pub(crate) struct Roots {
    pub(crate) paths: Vec<PathBuf>,
    /// A file of more paths, and the byte that ends each.
    pub(crate) list: Option<(PathBuf, u8)>,
    pub(crate) selection: Selection,
    pub(crate) obeys_ignore_files: bool,
    pub(crate) follows_links: bool,
    /// The canonical path of the file that the results go to, which is no input.
    pub(crate) output: Option<PathBuf>,
}

/// A file to read, or what is to be said in its place.
pub(super) type Found = Result<PathBuf, Event>;

pub(super) type Walk<'a> = Box<dyn Iterator<Item = Found> + Send + 'a>;

impl Roots {
    pub(super) fn walk(&self, passed_over: &Arc<Mutex<PassedOver>>) -> Result<Walk<'_>, Error> {
        let passed_over = passed_over.clone();
        let listed = self.list.as_ref().map(|(list, end)| listed(list, *end));
        let paths = self.paths.iter().cloned().map(Ok);
        let roots = paths.chain(listed.transpose()?.into_iter().flatten());
        Ok(Box::new(roots.flat_map(move |root| match root {
            Ok(path) if path != Path::new("-") && path.is_dir() => {
                self.folder(path, passed_over.clone())
            }
            Ok(path) if is_output(&path, &self.output) => Box::new(once(Err(Event::failure(
                Name::of(&path),
                Error::new("this input is also the output"),
            )))),
            other => Box::new(once(other)),
        })))
    }

    /// The bytes of all the files, by a walk of its own. `None` where a pipe is among them.
    pub(crate) fn size(&self) -> Option<u64> {
        if self.list.as_ref().is_some_and(|(list, _)| !list.is_file()) {
            return None;
        }
        let size = |path: PathBuf| match path.metadata() {
            Ok(metadata) => metadata.is_file().then_some(metadata.len()),
            Err(_) => (path != Path::new("-")).then_some(0),
        };
        self.walk(&Arc::default()).ok()?.flatten().map(size).sum()
    }

    fn folder(&self, root: PathBuf, passed_over: Arc<Mutex<PassedOver>>) -> Walk<'_> {
        let mut walk = WalkBuilder::new(&root);
        walk.standard_filters(false);
        // The walk itself would leave these out without a word.
        let mut filters = walk.clone();
        filters
            .hidden(!self.selection.hidden)
            .ignore(self.obeys_ignore_files)
            .git_ignore(self.obeys_ignore_files);
        let filters = Mutex::new(filters.build_matchers().remove(0));
        let (selection, output, base) = (self.selection.clone(), self.output.clone(), root.clone());
        let is_taken = move |entry: &DirEntry| {
            let path = within(entry.path(), &base);
            let filter = |is_folder| match lock(&filters).matched(path, is_folder).is_ignore() {
                true if !selection.hidden && is_hidden(entry) => Err(Reason::Hidden),
                true => Err(Reason::Ignored),
                false => Ok(()),
            };
            match entry.file_type() {
                Some(kind) if kind.is_dir() => {
                    let count = |reason| lock(&passed_over).add_folder(reason);
                    selection.enters(path) && filter(true).map_err(count).is_ok()
                }
                Some(kind) if kind.is_file() && !is_output(entry.path(), &output) => {
                    let verdict = match (selection.files().judge_name(path), filter(false)) {
                        (Err(_), Err(_)) => Err(Reason::Unwanted),
                        (by_name, by_filter) => by_name.and(by_filter),
                    };
                    let count =
                        |reason| lock(&passed_over).add_file(reason, &path.to_string_lossy());
                    verdict.map_err(count).is_ok()
                }
                _ => false,
            }
        };
        let entries = walk
            .follow_links(self.follows_links)
            .skip_stdout(true)
            .sort_by_file_path(|a, b| a.as_os_str().cmp(b.as_os_str()))
            .filter_entry(is_taken)
            .build();
        Box::new(entries.filter_map(move |entry| {
            match entry {
                Ok(entry) => (entry.file_type().is_some_and(|kind| kind.is_file()))
                    .then(|| Ok(entry.into_path())),
                Err(error) => self.describe(error, &root, &root).map(Err),
            }
        }))
    }

    /// `None` for a broken link that would not have been read anyway.
    fn describe(&self, error: ignore::Error, path: &Path, root: &Path) -> Option<Event> {
        let cause = match error {
            ignore::Error::WithDepth { err, .. } => return self.describe(*err, path, root),
            ignore::Error::WithPath { path, err } => return self.describe(*err, &path, root),
            ignore::Error::Loop { ancestor, child } => {
                let ancestor = Name::of(&ancestor);
                let message = format!(
                    "not following this link, a loop back to {}",
                    ancestor.printable()
                );
                return Some(Event::warning(&Name::of(&child), Error::new(message)));
            }
            _ if path != root && path.is_symlink() && !path.is_dir() => {
                let relative = within(path, root).as_os_str().as_encoded_bytes();
                self.selection.takes(relative).then_some(())?;
                path.metadata().err()?.into()
            }
            // The walker's own words repeat the path.
            other => match path.read_dir() {
                Err(error) => error.into(),
                Ok(_) => Error::new(other.to_string()),
            },
        };
        Some(Event::failure(Name::of(path), cause))
    }
}

fn is_output(path: &Path, output: &Option<PathBuf>) -> bool {
    output.as_ref().is_some_and(|output| {
        output.file_name() == path.file_name()
            && path.canonicalize().is_ok_and(|path| path == *output)
    })
}

fn is_hidden(entry: &DirEntry) -> bool {
    entry.file_name().as_encoded_bytes().starts_with(b".")
}

fn within<'a>(path: &'a Path, root: &Path) -> &'a Path {
    path.strip_prefix(root).unwrap_or(path)
}

fn listed(list: &Path, end: u8) -> Result<Walk<'static>, Error> {
    let input: Box<dyn io::Read + Send> = if list == Path::new("-") {
        Box::new(io::stdin())
    } else {
        Box::new(File::open(list).map_err(|error| Error::of_file(list, error))?)
    };
    let (name, mut has_failed) = (Name::of(list), false);
    let lines = BufReader::new(input).split(end);
    let lines = lines.take_while(move |line| !std::mem::replace(&mut has_failed, line.is_err()));
    Ok(Box::new(lines.filter_map(move |line| match line {
        Ok(mut line) => {
            line.pop_if(|last| end == b'\n' && *last == b'\r');
            (!line.is_empty()).then(|| Ok(path_of(&line)))
        }
        Err(error) => Some(Err(Event::failure(name.clone(), error.into()))),
    })))
}

#[cfg(unix)]
fn path_of(bytes: &[u8]) -> PathBuf {
    <OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(not(unix))]
fn path_of(bytes: &[u8]) -> PathBuf {
    OsStr::new(&*String::from_utf8_lossy(bytes)).into()
}
