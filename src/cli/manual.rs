//! `completions` and `man`: files for the shell and the manual, made from the options themselves.

use std::path::PathBuf;

use clap::{Args, CommandFactory};

use super::{Cli, Status, terminal};
use crate::Error;

#[derive(Args)]
#[command(
    after_help = "Example:\n  xq-rpda completions bash > ~/.local/share/bash-completion/completions/xq-rpda"
)]
pub(super) struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "xq-rpda", &mut script);
        terminal::print(script).map(|()| Status::Yes)
    }
}

#[derive(Args)]
#[command(
    after_help = "Examples:\n  xq-rpda man | man -l -\n  xq-rpda man ~/.local/share/man/man1"
)]
pub(super) struct Man {
    /// Write every command's page into this folder
    folder: Option<PathBuf>,
}

impl Man {
    pub(super) fn run(self) -> Result<Status, Error> {
        if let Some(folder) = self.folder {
            let written = std::fs::create_dir_all(&folder)
                .and_then(|()| clap_mangen::generate_to(Cli::command(), &folder));
            return written
                .map(|()| Status::Yes)
                .map_err(|error| Error::of_file(&folder, error));
        }
        let mut page = Vec::new();
        clap_mangen::Man::new(Cli::command()).render(&mut page)?;
        terminal::print(page).map(|()| Status::Yes)
    }
}
