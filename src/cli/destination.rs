//! Where the results go: standard output, or a file that is replaced only on success.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use super::{interruption, terminal};
use crate::Error;

pub(super) enum Destination {
    StandardOutput,
    File {
        name: PathBuf,
        file: BufWriter<File>,
        /// The file being written, and the one that it is to replace. `None` for a device or a pipe.
        draft: Option<(TempPath, PathBuf)>,
    },
}

impl Destination {
    pub(super) fn open(name: Option<&Path>) -> Result<Self, Error> {
        let Some(name) = name else {
            return Ok(Self::StandardOutput);
        };
        let (file, draft) = create(name).map_err(|error| Error::of_file(name, error))?;
        Ok(Self::File {
            name: name.into(),
            file: BufWriter::with_capacity(64 << 10, file),
            draft,
        })
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<(), Error> {
        match self {
            Self::StandardOutput => terminal::print_part(bytes),
            Self::File { name, file, .. } => file
                .write_all(bytes)
                .map_err(|error| Error::of_file(name, error)),
        }
    }

    /// Whether what is written counts only on success.
    pub(super) fn is_draft(&self) -> bool {
        matches!(self, Self::File { draft: Some(_), .. })
    }

    /// Without success, gives a warning that the file has been left alone.
    pub(super) fn finish(self, is_success: bool) -> Result<Option<Error>, Error> {
        let Self::File {
            name,
            mut file,
            draft,
        } = self
        else {
            return Ok(None);
        };
        let written = match draft {
            None => file.flush(),
            Some((draft, target)) if is_success => file
                .flush()
                .and_then(|()| file.get_ref().sync_all())
                .and_then(|()| Ok(draft.persist(target)?)),
            Some(_) => {
                let warning = Error::new("not written, because the run had failures").with_help(
                    "to keep the results of the other files, redirect standard output instead",
                );
                return Ok(Some(warning.in_file(name.to_string_lossy()).into_warning()));
            }
        };
        written
            .map(|()| None)
            .map_err(|error| Error::of_file(&name, error))
    }
}

fn create(name: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let old = fs::metadata(name).ok();
    if let Some(old) = &old {
        // This also refuses a folder, and a file that the user may not write.
        let file = File::options().write(true).open(name)?;
        if !old.is_file() {
            return Ok((file, None));
        }
    }
    // A link stays a link: what it points to is replaced.
    let target = name.canonicalize().or_else(|_| std::path::absolute(name))?;
    let folder = target.parent().unwrap_or(&target);
    folder.metadata()?;
    let mut cleanups = interruption::cleanups()?;
    let (file, draft) = tempfile::Builder::new()
        .prefix(".xq-rpda-")
        .make_in(folder, |path| File::create_new(path))?
        .into_parts();
    let path = draft.to_path_buf();
    cleanups.push(Box::new(move || _ = fs::remove_file(path)));
    drop(cleanups);
    if let Some(old) = old {
        file.set_permissions(old.permissions())?;
    }
    Ok((file, Some((draft, target))))
}
