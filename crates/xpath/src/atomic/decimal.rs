//! Exact decimals: an integer, and the place of the point.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Mul, Neg, Rem, Sub};

use super::{Integer, Result};

/// A quotient has at least this many places, as in Saxon.
const QUOTIENT_PLACES: i64 = 18;
/// However small a quotient is, it has this many significant digits.
const QUOTIENT_DIGITS: i64 = 9;
/// A result is rounded to this many places. Every double has fewer.
const MOST_PLACES: u32 = 2_000;

/// `coefficient / 10^places`. No fraction ends in a zero, so equal values are identical.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal {
    coefficient: Integer,
    places: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Floor,
    Ceiling,
    TowardZero,
    /// Halves go toward positive infinity.
    HalfUp,
    HalfEven,
}

impl Decimal {
    pub(super) fn new(mut coefficient: Integer, mut places: u32) -> Self {
        let ten = Integer::from(10);
        while places > 0 && (&coefficient % &ten).is_zero() {
            coefficient = &coefficient / &ten;
            places -= 1;
        }
        Self {
            coefficient,
            places,
        }
    }

    /// Reads the lexical form of `xs:decimal`. The caller bounds its length.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
        if whole.len() + fraction.len() == 0 || !is_digits(whole) || !is_digits(fraction) {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let size = if whole.len() + fraction.len() <= 18 {
            let digits = whole.bytes().chain(fraction.bytes());
            digits
                .fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'))
                .into()
        } else {
            Integer::parse(&[whole, fraction].concat())?
        };
        Some(Self {
            coefficient: if text.starts_with('-') { -&size } else { size },
            places: fraction.len() as u32,
        })
    }

    /// The very value of a finite double.
    pub fn exactly(value: f64) -> Option<Self> {
        if value.fract() == 0.0 && value.abs() < 9e18 {
            return Some(Integer::from(value as i64).into());
        }
        if !value.is_finite() {
            return None;
        }
        let bits = value.to_bits();
        let (biased, fraction) = ((bits >> 52 & 0x7FF) as i32, (bits & ((1 << 52) - 1)) as i64);
        let mantissa = if biased == 0 {
            fraction
        } else {
            fraction | 1 << 52
        };
        let zeros = mantissa.trailing_zeros();
        let exponent = biased.max(1) - 1075 + zeros as i32;
        let odd = Integer::from((mantissa >> zeros) * value.signum() as i64);
        let (base, places) = if exponent < 0 {
            (5, exponent.unsigned_abs())
        } else {
            (2, 0)
        };
        let coefficient = &odd * &Integer::power(base, exponent.unsigned_abs());
        Some(Self {
            coefficient,
            places,
        })
    }

    /// The shortest decimal that reads back as this finite double or float.
    pub fn shortest(value: impl Into<f64> + fmt::Display) -> Option<Self> {
        Self::parse(&value.to_string())
    }

    pub fn to_f64(&self) -> f64 {
        match self.coefficient.to_i64() {
            // Both are exact doubles, so the division rounds once.
            Some(small) if small.unsigned_abs() < 1 << 53 && self.places <= 18 => {
                small as f64 / 10i64.pow(self.places) as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.coefficient.is_zero()
    }

    pub fn is_negative(&self) -> bool {
        self.coefficient.is_negative()
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() {
            -self
        } else {
            self.clone()
        }
    }

    /// The `n` for which the size is from `10^(n-1)` up to `10^n`, or one more.
    fn magnitude(&self) -> i64 {
        self.coefficient.digits() as i64 - i64::from(self.places)
    }

    /// Multiplies by `10^exponent`.
    pub fn shifted(&self, exponent: i32) -> Self {
        let places = i64::from(self.places) - i64::from(exponent);
        match u32::try_from(places) {
            Ok(places) => Self::new(self.coefficient.clone(), places),
            Err(_) => (&self.coefficient * &Integer::power(10, -places as u32)).into(),
        }
    }

    /// Keeps so many places; a negative number of them rounds to tens, hundreds and so on.
    pub fn round(&self, places: i64, rounding: Rounding) -> Self {
        if places >= self.places.into() {
            return self.clone();
        }
        // Further to the left, every rounding to the nearest gives zero.
        let places = places.max((-self.magnitude() - 1).min(0)) as i32;
        let unit = Integer::power(10, (self.places as i32 - places) as u32);
        Self::from(divide(&self.coefficient, &unit, rounding)).shifted(-places)
    }

    pub fn to_integer(&self, rounding: Rounding) -> Integer {
        self.round(0, rounding).coefficient
    }

    /// Both coefficients, for the same number of places.
    fn aligned(&self, other: &Self) -> (Integer, Integer, u32) {
        let places = self.places.max(other.places);
        let widened =
            |value: &Self| &value.coefficient * &Integer::power(10, places - value.places);
        (widened(self), widened(other), places)
    }

    /// The divisor must not be zero.
    pub(super) fn divide(&self, divisor: &Self) -> Self {
        // Sums of money are divided by 100, and the long division would leave 64 bits.
        if let Some(power @ 1..) = divisor.coefficient.to_i64()
            && power == 10_i64.pow(power.ilog10())
        {
            return self.shifted(divisor.places as i32 - power.ilog10() as i32);
        }
        let finer = i64::from(self.places.saturating_sub(divisor.places));
        let zeros = divisor.magnitude() - self.magnitude();
        let places = (QUOTIENT_PLACES + finer)
            .max(QUOTIENT_DIGITS + zeros)
            .min(MOST_PLACES.into());
        let quotient = self
            .shifted(places as i32)
            .divide_whole(divisor, Rounding::HalfEven);
        Self::new(quotient, places as u32)
    }

    /// The divisor must not be zero.
    pub(super) fn divide_whole(&self, divisor: &Self, rounding: Rounding) -> Integer {
        let (dividend, divisor, _) = self.aligned(divisor);
        divide(&dividend, &divisor, rounding)
    }

    pub(super) fn within_limits(mut self) -> Result<Self> {
        if self.places > MOST_PLACES {
            self = self.round(MOST_PLACES.into(), Rounding::HalfEven);
        }
        self.coefficient.check_size()?;
        Ok(self)
    }
}

fn divide(dividend: &Integer, divisor: &Integer, rounding: Rounding) -> Integer {
    let (quotient, remainder) = (dividend / divisor, (dividend % divisor).abs());
    if remainder.is_zero() {
        return quotient;
    }
    let is_negative = dividend.is_negative() != divisor.is_negative();
    let goes_outward = match (rounding, (&remainder + &remainder).cmp(&divisor.abs())) {
        (Rounding::TowardZero, _) => false,
        (Rounding::Floor, _) => is_negative,
        (Rounding::Ceiling, _) | (Rounding::HalfUp, Ordering::Equal) => !is_negative,
        (Rounding::HalfEven, Ordering::Equal) => !(&quotient % &2.into()).is_zero(),
        (_, to_half) => to_half.is_gt(),
    };
    match goes_outward {
        true => &quotient + &if is_negative { -1 } else { 1 }.into(),
        false => quotient,
    }
}

impl From<Integer> for Decimal {
    fn from(coefficient: Integer) -> Self {
        Self {
            coefficient,
            places: 0,
        }
    }
}

macro_rules! aligned_operators {
    ($($operator:ident $method:ident,)*) => {$(
        impl $operator for &Decimal {
            type Output = Decimal;

            fn $method(self, other: Self) -> Decimal {
                let (left, right, places) = self.aligned(other);
                Decimal::new($operator::$method(&left, &right), places)
            }
        }
    )*};
}

aligned_operators! {
    Add add,
    Sub sub,
    Rem rem,
}

impl Mul for &Decimal {
    type Output = Decimal;

    fn mul(self, other: Self) -> Decimal {
        Decimal::new(
            &self.coefficient * &other.coefficient,
            self.places + other.places,
        )
    }
}

impl Neg for &Decimal {
    type Output = Decimal;

    fn neg(self) -> Decimal {
        Decimal {
            coefficient: -&self.coefficient,
            places: self.places,
        }
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        let (left, right, _) = self.aligned(other);
        left.cmp(&right)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let places = self.places as usize;
        if places == 0 {
            return self.coefficient.fmt(out);
        }
        let digits = self.coefficient.abs().to_string();
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
        let sign = if self.is_negative() { "-" } else { "" };
        write!(out, "{sign}{whole:0>1}.{fraction:0>places$}")
    }
}
