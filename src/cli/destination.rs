//! Where the results go: standard output, or a file that is replaced only on success.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::Error;
use crate::cli::terminal;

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
    let guard = interruption::Guard::new()?;
    let (file, draft) = tempfile::Builder::new()
        .prefix(".xq-rpda-")
        .make_in(folder, |path| File::create_new(path))?
        .into_parts();
    guard.remove_on_signal(draft.to_path_buf())?;
    if let Some(old) = old {
        file.set_permissions(old.permissions())?;
    }
    Ok((file, Some((draft, target))))
}

#[cfg(unix)]
mod interruption {
    use std::io;
    use std::path::PathBuf;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    /// `nohup`, and a shell that starts a job in the background, ask that a signal be ignored.
    #[allow(
        unsafe_code,
        reason = "no crate asks this without changing the handler"
    )]
    fn is_ignored(signal: libc::c_int) -> bool {
        // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only fills it.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        }
    }

    /// Holds back the signals that end a program, from before a file is made.
    pub(super) struct Guard(Signals);

    impl Guard {
        pub(super) fn new() -> io::Result<Self> {
            let mut signals = vec![SIGHUP, SIGINT, SIGTERM];
            signals.retain(|&signal| !is_ignored(signal));
            Signals::new(signals).map(Self)
        }

        /// A thread of its own does it, since the others may be blocked in a read. The program then
        /// dies of the signal, so that a shell's loop stops too.
        pub(super) fn remove_on_signal(mut self, path: PathBuf) -> io::Result<()> {
            let wait = move || {
                if let Some(signal) = self.0.forever().next() {
                    let _ = std::fs::remove_file(path);
                    let _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            };
            std::thread::Builder::new().spawn(wait).map(drop)
        }
    }
}

/// Elsewhere Ctrl-C leaves the draft behind, though never in the file's place.
#[cfg(not(unix))]
mod interruption {
    pub(super) struct Guard;

    impl Guard {
        pub(super) fn new() -> std::io::Result<Self> {
            Ok(Self)
        }

        pub(super) fn remove_on_signal(self, _: std::path::PathBuf) -> std::io::Result<()> {
            Ok(())
        }
    }
}
