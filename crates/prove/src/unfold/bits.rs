//! Sets of small numbers: of labels, and of goals.

use smallvec::SmallVec;

/// The last word is never zero, so equal sets are equal values.
#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Bits(SmallVec<[u64; 2]>);

impl Clone for Bits {
    fn clone(&self) -> Self {
        Self(SmallVec::from_slice(&self.0))
    }
}

impl Bits {
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline]
    pub(crate) fn has(&self, member: impl Into<usize>) -> bool {
        let member = member.into();
        self.0
            .get(member / 64)
            .is_some_and(|word| word >> (member % 64) & 1 == 1)
    }

    /// Whether the member is new.
    #[inline]
    pub(crate) fn insert(&mut self, member: impl Into<usize>) -> bool {
        let member = member.into();
        if self.0.len() <= member / 64 {
            self.0.resize(member / 64 + 1, 0);
        }
        let (word, bit) = (&mut self.0[member / 64], 1 << (member % 64));
        let new = *word & bit == 0;
        *word |= bit;
        new
    }

    /// Whether the set grew.
    pub(crate) fn add_all(&mut self, other: &Self) -> bool {
        if self.0.len() < other.0.len() {
            self.0.resize(other.0.len(), 0);
        }
        let mut new = 0;
        for (word, other) in self.0.iter_mut().zip(&other.0) {
            new |= other & !*word;
            *word |= other;
        }
        new != 0
    }

    pub(crate) fn meets(&self, other: &Self) -> bool {
        self.0
            .iter()
            .zip(&other.0)
            .any(|(word, other)| word & other != 0)
    }

    pub(crate) fn or(mut self, other: &Self) -> Self {
        self.add_all(other);
        self
    }

    pub(crate) fn and(mut self, other: &Self) -> Self {
        self.0.truncate(other.0.len());
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(word, other)| *word &= other);
        self.trimmed()
    }

    pub(crate) fn without(mut self, other: &Self) -> Self {
        self.0
            .iter_mut()
            .zip(&other.0)
            .for_each(|(word, other)| *word &= !other);
        self.trimmed()
    }

    fn trimmed(mut self) -> Self {
        while self.0.last() == Some(&0) {
            self.0.pop();
        }
        self
    }

    pub(crate) fn iter<T: From<usize>>(&self) -> impl Iterator<Item = T> {
        let (words, mut next, mut rest) = (&self.0[..], 0, 0u64);
        std::iter::from_fn(move || {
            while rest == 0 {
                rest = *words.get(next)?;
                next += 1;
            }
            let bit = rest.trailing_zeros() as usize;
            rest &= rest - 1;
            Some(T::from((next - 1) * 64 + bit))
        })
    }
}

impl<T: Into<usize>> FromIterator<T> for Bits {
    fn from_iter<I: IntoIterator<Item = T>>(members: I) -> Self {
        let mut bits = Self::default();
        for member in members {
            bits.insert(member);
        }
        bits
    }
}

/// A set under construction, whose members are below a known bound. It is quicker to add to.
pub(crate) struct Marks(Vec<u64>);

impl Marks {
    pub(crate) fn below(bound: usize) -> Self {
        Self(vec![0; bound.div_ceil(64)])
    }

    #[inline]
    pub(crate) fn add<T: Copy + Into<usize>>(&mut self, members: &[T]) {
        for &member in members {
            let member = member.into();
            self.0[member / 64] |= 1 << (member % 64);
        }
    }

    pub(crate) fn finish(self) -> Bits {
        Bits(self.0.into()).trimmed()
    }
}

/// Declares an index type that can be a member of a set.
macro_rules! index {
    ($(#[$meta:meta])* $name:ident) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) struct $name(u32);

        impl $name {
            #[inline]
            pub(crate) fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl From<$name> for usize {
            #[inline]
            fn from(id: $name) -> Self {
                id.index()
            }
        }

        impl From<usize> for $name {
            #[inline]
            fn from(index: usize) -> Self {
                Self(index as u32)
            }
        }
    };
}

pub(crate) use index;
