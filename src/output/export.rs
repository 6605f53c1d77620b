//! What is asked of the output, the layout that follows from it, and the library's way to write it.

use std::io::{BufWriter, Read, Write};
use std::sync::Arc;

use xq_xpath::pattern::Pattern;

use super::{Detail, Format, Gathering, Layout, Printer, Seen, Style};
use crate::query::Runner;
use crate::table::Shape;
use crate::{Error, Query};

/// Writes a query's matches as the command line does: as a table, as records, or as text.
///
/// ```
/// use xq_rpda::{Export, Query};
///
/// let (document, mut csv) = (r#"<r><a id="1"/><a id="2"><b>late</b></a></r>"#, Vec::new());
/// Export::new().all_fields(true).write(&Query::new("//a")?, document.as_bytes(), &mut csv)?;
/// assert_eq!(csv, b"@id,b\n1,\n2,late\n");
/// # Ok::<(), xq_rpda::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Export {
    pub(crate) format: Option<Format>,
    pub(crate) all_fields: bool,
    pub(crate) tally: bool,
    pub(crate) sums: Vec<String>,
    pub(crate) no_header: bool,
    pub(crate) raw_cells: bool,
}

/// Which columns or prefixes say where a result is from.
#[derive(Clone, Copy)]
pub(crate) struct Origin {
    pub(crate) file: bool,
    pub(crate) query: bool,
}

impl Export {
    /// XML; or with all fields or a tally, CSV.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the format.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Adds a column for every attribute, and every element with text, in any match.
    pub fn all_fields(mut self, all_fields: bool) -> Self {
        self.all_fields = all_fields;
        self
    }

    /// Writes each distinct row once, with its count, the commonest first.
    pub fn tally(mut self, tally: bool) -> Self {
        self.tally = tally;
        self
    }

    /// Tallies, and adds up this column rather than grouping by it.
    pub fn sum(mut self, column: impl Into<String>) -> Self {
        self.sums.push(column.into());
        self
    }

    /// Whether CSV and TSV have a header, as they do by default.
    pub fn header(mut self, header: bool) -> Self {
        self.no_header = !header;
        self
    }

    /// In CSV and TSV, puts no `'` before a cell that a spreadsheet would run as a formula.
    pub fn raw_cells(mut self, raw_cells: bool) -> Self {
        self.raw_cells = raw_cells;
        self
    }

    /// Reads the input to its end, and gives the warnings. Where the last match can change a table's
    /// shape, its rows wait in a temporary file.
    pub fn write(
        &self,
        query: &Query,
        mut input: impl Read,
        out: impl Write + Send,
    ) -> Result<Vec<Error>, Error> {
        let patterns = &query.counting.patterns;
        let origin = Origin {
            file: false,
            query: patterns.len() > 1,
        };
        let layout = self.layout(patterns.clone(), Detail::Matches, origin)?;
        let mut runner = Runner::new(&query.counting.needing(layout.needs()));
        let mut table = layout
            .gathering
            .as_ref()
            .map(Gathering::table)
            .transpose()?;
        let (mut printer, mut out) = (Printer::new(&layout, Vec::new()), BufWriter::new(out));
        let (mut warnings, mut goes_on) = (Vec::new(), true);
        printer.write_header();
        while goes_on {
            let read = runner.pump(&mut input, &mut printer);
            warnings.extend(runner.take_warnings());
            printer.flush()?;
            match &mut table {
                Some(table) => table.take(&printer.out)?,
                None => out.write_all(&printer.out)?,
            }
            printer.out.clear();
            goes_on = read?;
        }
        if let Some((gathering, table)) = layout.gathering.as_ref().zip(table) {
            warnings.extend(gathering.write(&layout, table, &mut out)?);
        }
        warnings.extend(layout.seen.guarded_cell());
        out.flush()?;
        Ok(warnings)
    }

    pub(crate) fn is_tally(&self) -> bool {
        self.tally || !self.sums.is_empty()
    }

    /// Without colour, indentation or a limit.
    pub(crate) fn layout(
        &self,
        patterns: Arc<[Pattern]>,
        detail: Detail,
        origin: Origin,
    ) -> Result<Layout, Error> {
        use Format::{Csv, Json, Location, Nested, Parquet, Text, Tsv, Xml};
        let is_table = self.all_fields || self.is_tally();
        let format = match self.format {
            None if is_table => Csv,
            Some(Text) if is_table => Tsv,
            Some(Nested) if detail != Detail::Matches || self.is_tally() => Json,
            Some(Xml | Location) if is_table => {
                let help = "leave out `--format`, or choose `csv`, `tsv`, `json` or `parquet`";
                return Err(Error::new("this format has no columns").with_help(help));
            }
            Some(Parquet) if !cfg!(feature = "parquet") => {
                return Err(Error::new("this build leaves out the feature `parquet`"));
            }
            format => format.unwrap_or_default(),
        };
        let is_text = self.format == Some(Text);
        let mut layout = Layout {
            format,
            detail,
            seen: Seen::new(&patterns).into(),
            patterns,
            names_file: origin.file,
            names_query: origin.query,
            style: Style::default(),
            has_header: !self.no_header && !is_text,
            guards_formulas: !self.raw_cells && !is_text,
            limit: None,
            gathering: None,
        };
        if detail == Detail::Matches && (is_table || matches!(format, Nested | Parquet)) {
            let shape = Shape {
                all_fields: self.all_fields || format == Nested,
                tally: self.is_tally().then(|| self.sums.clone()),
            };
            layout.gathering = Some(Gathering::new(&layout, shape));
        }
        Ok(layout)
    }
}
