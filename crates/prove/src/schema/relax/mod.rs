//! From RELAX NG, in either syntax, to the model.
//!
//! `documents` reads the files, `simplify` makes patterns of them as section 4 of the standard does,
//! and `lower` makes types of the patterns. The patterns are kept, to validate witnesses. The
//! restrictions of section 7 are not checked, and nothing here relies on them.

mod alternatives;
mod datatypes;
mod documents;
mod lower;
mod simplify;

use std::path::Path;
use std::sync::Arc;

use xq_xml::Error;

use super::Schema;
use super::catalog::Catalogs;
use documents::Sources;

/// False if the document element may have names without number, which the model cannot say.
pub(super) fn load(
    file: &Path,
    is_compact: bool,
    catalogs: &mut Catalogs,
    schema: &mut Schema,
) -> Result<bool, Error> {
    let documents = Sources::load(file, is_compact, catalogs)?;
    let patterns = Arc::new(simplify::patterns(&documents)?);
    Ok(lower::declare(&patterns, documents.prefixes(), schema))
}
