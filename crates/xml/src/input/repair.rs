//! The repairs made to a damaged input: each kind is reported once, with its first place and a count.

use crate::error::Error;
use crate::input::Input;
use xq_source::Fault;

/// What was done about some damage. `docs/damaged-input.md` has the rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Repair {
    Outside,
    NextDocument,
    Character,
    SurrogatePair,
    Windows1252,
    Declaration,
    AsText,
    HtmlEntity,
    AttributeLeftOut,
    AttributeAsMeant,
    Comment,
    Doctype,
    Prefix,
    EndTagMissing,
    EndTagLeftOut,
    CutShort,
}

impl Repair {
    fn action(self) -> &'static str {
        match self {
            Self::Outside => "skipped",
            Self::NextDocument => "read as another document",
            Self::Character => "read as U+FFFD",
            Self::SurrogatePair => "joined with the next reference, as a surrogate pair",
            Self::Windows1252 => "read as Windows-1252",
            Self::Declaration => "the bytes decide the encoding",
            Self::AsText => "read as text",
            Self::HtmlEntity => "read as in HTML",
            Self::AttributeLeftOut => "the attribute is left out",
            Self::AttributeAsMeant => "taken as meant",
            Self::Comment => "the comment is passed over",
            Self::Doctype => "the DTD is passed over",
            Self::Prefix => "bound to a placeholder namespace",
            Self::EndTagMissing => "closed here",
            Self::EndTagLeftOut => "the end tag is left out",
            Self::CutShort => "what is unfinished is dropped, and the open elements are closed",
        }
    }
}

/// The namespace that recovery gives to a prefix that nothing declares.
pub fn placeholder_namespace(prefix: &str) -> String {
    format!("urn:xq-rpda:undeclared:{prefix}")
}

/// Since the last report.
#[derive(Default)]
pub(crate) struct Repairs(Vec<Tally>);

struct Tally {
    repair: Repair,
    first: Error,
    count: u64,
}

impl Repairs {
    /// Counts one more, unless it is the first of its kind, which needs a place.
    pub(crate) fn repeat(&mut self, repair: Repair) -> bool {
        let tally = self.0.iter_mut().find(|tally| tally.repair == repair);
        tally.map(|tally| tally.count += 1).is_some()
    }

    pub(crate) fn has(&self, repair: Repair) -> bool {
        self.0.iter().any(|tally| tally.repair == repair)
    }

    /// The fault's offset is in the input's window.
    pub(crate) fn note(&mut self, repair: Repair, input: &Input, fault: Fault) {
        if !self.repeat(repair) {
            let first = input.error(fault);
            self.0.push(Tally {
                repair,
                first,
                count: 1,
            });
        }
    }

    /// A warning for each kind, in the order of their places.
    pub(crate) fn report(&mut self) -> impl Iterator<Item = Error> {
        self.0
            .sort_by_key(|tally| (tally.first.location(), tally.repair));
        self.0.drain(..).map(|tally| {
            let action = tally.repair.action();
            // An input breaks off once, however many layers notice.
            tally.first.repaired(&match tally.count {
                _ if tally.repair == Repair::CutShort => action.to_owned(),
                1 => format!("{action} (1 repair)"),
                count => format!("{action} ({count} repairs)"),
            })
        })
    }
}
