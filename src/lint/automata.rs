//! `.rpda` files.

use std::path::Path;

use super::Linter;
use super::review::Review;
use crate::Error;

pub(super) fn is_automaton(path: &Path) -> bool {
    crate::rules::has_extension(path, "rpda")
}

pub(super) fn review(_: &Linter, path: &Path) -> Result<Review, Error> {
    Err(Error::new("automata cannot be linted").in_file(path.to_string_lossy()))
}
