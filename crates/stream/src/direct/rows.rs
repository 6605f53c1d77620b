//! The matches of one subtree, in buffers that the next one reuses.

use std::borrow::Cow;

use crate::record::{Field, NodeRecord};
use xq_xml::Location;
use xq_xpath::pattern::NodeKind;
use xq_xpath::value::Scalar;

/// Nested matches repeat their text, so there can be far more of it than of input.
const MOST_BYTES: usize = 1 << 20;
/// Each string keeps its largest size, so all are let go once so many bytes have passed through them.
const RENEWAL: usize = 4 << 20;

#[derive(Default)]
pub(crate) struct Rows {
    rows: Vec<Row>,
    /// Each row's path, and then its value.
    pub(super) text: String,
    /// Those past `used` are left from earlier subtrees.
    fields: Vec<Field>,
    used: usize,
    spare: Vec<String>,
    /// Of the fields in use.
    bytes: usize,
    /// The same, of all since the last renewal.
    passed: usize,
    /// By level, the entry and the position of the latest step of a path.
    pub(super) last_steps: Vec<(usize, u64)>,
}

struct Row {
    kind: NodeKind,
    location: Location,
    path_end: usize,
    value_end: usize,
}

impl Rows {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.rows.clear();
        self.text.clear();
        self.last_steps.clear();
        self.passed += self.bytes;
        if self.passed > RENEWAL {
            (self.fields, self.spare, self.passed) = (Vec::new(), Vec::new(), 0);
        }
        (self.used, self.bytes) = (0, 0);
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.bytes + self.text.len() > MOST_BYTES
    }

    /// Begins a row, whose path has been written.
    #[inline]
    pub(super) fn add(
        &mut self,
        kind: NodeKind,
        location: Location,
        write_value: impl FnOnce(&mut String),
    ) {
        let path_end = self.text.len();
        write_value(&mut self.text);
        self.rows.push(Row {
            kind,
            location,
            path_end,
            value_end: self.text.len(),
        });
    }

    #[inline]
    fn next_field(&mut self) -> usize {
        if self.used == self.fields.len() {
            self.fields.push(Field::Nodes(Vec::new()));
        }
        self.bytes += size_of::<Field>();
        self.used += 1;
        self.used - 1
    }

    #[inline]
    pub(super) fn add_scalar(&mut self, scalar: Scalar<'_>) {
        let index = self.next_field();
        if let Scalar::String(text) = &scalar {
            self.bytes += text.len();
        }
        match (&mut self.fields[index], scalar) {
            (
                Field::Scalar(Scalar::String(Cow::Owned(old))),
                Scalar::String(Cow::Borrowed(text)),
            ) => text.clone_into(old),
            (field, scalar) => *field = Field::Scalar(scalar.into_owned()),
        }
    }

    #[inline]
    pub(super) fn add_list(&mut self) -> List<'_> {
        let index = self.next_field();
        // Every row has the same kinds of field in the same places.
        let Field::Nodes(values) = &mut self.fields[index] else {
            unreachable!("a list is in the place of a list");
        };
        List {
            values,
            length: 0,
            spare: &mut self.spare,
            bytes: &mut self.bytes,
        }
    }

    /// Each with its path from the subtree's own element on.
    #[inline]
    pub(crate) fn records(&self) -> impl Iterator<Item = NodeRecord<'_>> {
        let width = if self.rows.len() > 1 {
            self.used / self.rows.len()
        } else {
            self.used
        };
        let (mut start, mut fields) = (0, &self.fields[..]);
        self.rows.iter().map(move |row| NodeRecord {
            query: 0,
            selected: true,
            kind: row.kind,
            location: row.location,
            path: &self.text[std::mem::replace(&mut start, row.value_end)..row.path_end],
            value: &self.text[row.path_end..row.value_end],
            xml: "",
            fields: fields.split_off(..width).unwrap_or_default(),
        })
    }
}

/// The values of a field, written over those of an earlier one.
pub(super) struct List<'a> {
    values: &'a mut Vec<String>,
    length: usize,
    spare: &'a mut Vec<String>,
    bytes: &'a mut usize,
}

impl List<'_> {
    #[inline(always)]
    pub(super) fn add(&mut self, write: impl FnOnce(&mut String)) {
        if self.length == self.values.len() {
            self.values.push(self.spare.pop().unwrap_or_default());
        }
        let value = &mut self.values[self.length];
        value.clear();
        write(value);
        *self.bytes += size_of::<String>() + value.len();
        self.length += 1;
    }

    #[inline(always)]
    pub(super) fn is_full(&self) -> bool {
        *self.bytes > MOST_BYTES
    }

    #[inline(always)]
    pub(super) fn finish(self) {
        while self.values.len() > self.length {
            self.spare.extend(self.values.pop());
        }
    }
}
