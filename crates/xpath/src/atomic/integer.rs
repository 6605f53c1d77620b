//! Exact integers: a machine word while that will do, and a `BigInt` beyond.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Rem, Sub};
use std::sync::Arc;

use num_bigint::{BigInt, Sign};

use super::{Failure, Result};

/// An integer or a decimal with more digits than this is refused.
pub const MOST_DIGITS: usize = 10_000;

/// Its operators cannot overflow. As in Rust, `/` truncates, and panics on zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Integer(Width);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Width {
    Small(i64),
    /// Never one that `Small` can hold.
    Big(Arc<BigInt>),
}

impl Integer {
    /// Reads digits with an optional sign. The caller bounds their number.
    pub(super) fn parse(text: &str) -> Option<Self> {
        if let Ok(small) = text.parse::<i64>() {
            return Some(small.into());
        }
        let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        text.parse().ok().map(Self::from_big)
    }

    pub(super) fn power(base: i64, exponent: u32) -> Self {
        match base.checked_pow(exponent) {
            Some(small) => small.into(),
            None => Self::from_big(BigInt::from(base).pow(exponent)),
        }
    }

    fn from_big(big: BigInt) -> Self {
        Self(i64::try_from(&big).map_or_else(|_| Width::Big(Arc::new(big)), Width::Small))
    }

    fn big(&self) -> Cow<'_, BigInt> {
        match &self.0 {
            Width::Small(small) => Cow::Owned((*small).into()),
            Width::Big(big) => Cow::Borrowed(big),
        }
    }

    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Width::Small(small) => Some(small),
            Width::Big(_) => None,
        }
    }

    pub(super) fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Width::Small(small) => Some((*small).into()),
            Width::Big(big) => i128::try_from(&**big).ok(),
        }
    }

    pub(super) fn saturated(&self) -> i64 {
        let bound = if self.is_negative() {
            i64::MIN
        } else {
            i64::MAX
        };
        self.to_i64().unwrap_or(bound)
    }

    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Width::Small(small) => *small as f64,
            Width::Big(big) => big.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.0 == Width::Small(0)
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Width::Small(small) => *small < 0,
            Width::Big(big) => big.sign() == Sign::Minus,
        }
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    /// The number of decimal digits, or one more.
    pub(super) fn digits(&self) -> usize {
        match &self.0 {
            Width::Small(small) => small.unsigned_abs().checked_ilog10().unwrap_or(0) as usize + 1,
            Width::Big(big) => (big.bits() as f64 * std::f64::consts::LOG10_2) as usize + 1,
        }
    }

    pub(super) fn check_size(&self) -> Result<()> {
        if self.to_i64().is_none() && self.digits() > MOST_DIGITS + 1 {
            let message = format!("the result has more than {MOST_DIGITS} digits");
            return Err(Failure::new("FOAR0002", message));
        }
        Ok(())
    }
}

impl From<i64> for Integer {
    fn from(small: i64) -> Self {
        Self(Width::Small(small))
    }
}

impl Integer {
    pub(super) fn from_i128(wide: i128) -> Self {
        i64::try_from(wide).map_or_else(|_| Self::from_big(wide.into()), Self::from)
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $checked:ident,)*) => {$(
        impl $operator for &Integer {
            type Output = Integer;

            #[inline]
            fn $method(self, other: Self) -> Integer {
                if let (Width::Small(left), Width::Small(right)) = (&self.0, &other.0)
                    && let Some(small) = left.$checked(*right)
                {
                    return small.into();
                }
                Integer::from_big($operator::$method(&*self.big(), &*other.big()))
            }
        }
    )*};
}

operators! {
    Add add checked_add,
    Sub sub checked_sub,
    Mul mul checked_mul,
    Div div checked_div,
    Rem rem checked_rem,
}

impl Neg for &Integer {
    type Output = Integer;

    fn neg(self) -> Integer {
        &Integer::from(0) - self
    }
}

impl Ord for Integer {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Width::Small(left), Width::Small(right)) => left.cmp(right),
            _ => self.big().cmp(&other.big()),
        }
    }
}

impl PartialOrd for Integer {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Width::Small(small) => small.fmt(out),
            Width::Big(big) => big.fmt(out),
        }
    }
}
