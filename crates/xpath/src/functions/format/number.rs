//! `format-number`, with the default decimal format.

use super::digits::{DigitPattern, reversed};
use crate::atomic::{
    Arithmetic, Atomic, Decimal, Failure, Result, Rounding, Timezone, arithmetic, quoted,
};

/// One side of a picture's `;`.
struct SubPicture<'a> {
    prefix: &'a str,
    suffix: &'a str,
    whole: DigitPattern,
    fraction: DigitPattern,
    /// The least digits of the exponent, and the digits that the mantissa has before its point.
    exponent: Option<(usize, usize)>,
    /// 100 for a percentage, and 1000 for per mille.
    factor: i64,
}

pub(super) fn format_number(value: &Atomic, picture: &str) -> Result<String> {
    let invalid = |why| {
        Failure::new(
            "FODF1310",
            format!("the picture {} is invalid: {why}", quoted(picture)),
        )
    };
    let sides: std::result::Result<Vec<_>, _> = picture.split(';').map(SubPicture::parse).collect();
    let is_negative = match value.to_decimal() {
        Some(exact) => exact.is_negative(),
        None => value.to_f64().is_some_and(f64::is_sign_negative),
    };
    let sides = sides.map_err(invalid)?;
    let (sign, side) = match (&sides[..], is_negative) {
        ([_, _, _, ..], _) => return Err(invalid("it has more than one `;`")),
        _ if value.is_nan() => return Ok("NaN".into()),
        ([_, negative], true) => ("", negative),
        (_, true) => ("-", &sides[0]),
        (_, false) => ("", &sides[0]),
    };
    let finite = match arithmetic(
        Arithmetic::Multiply,
        value,
        &Atomic::integer(side.factor),
        Timezone::UTC,
    )? {
        Atomic::Float(value) => Decimal::shortest(value),
        Atomic::Double(value) | Atomic::Number(value) => Decimal::shortest(value),
        exact => exact.to_decimal(),
    };
    let body = finite.map_or_else(|| "Infinity".into(), |finite| side.write(finite.abs()));
    Ok([sign, side.prefix, &body, side.suffix].concat())
}

impl<'a> SubPicture<'a> {
    fn parse(picture: &'a str) -> std::result::Result<Self, &'static str> {
        let is_active = |character| matches!(character, '0'..='9' | '#' | '.' | ',');
        let bounds = picture.find(is_active).zip(picture.rfind(is_active));
        let (first, last) = bounds.ok_or("it has no digit")?;
        let body = &picture[first..=last];
        let (mantissa, exponent) = body
            .split_once('e')
            .map_or((body, None), |(mantissa, exponent)| {
                (mantissa, Some(exponent))
            });
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        if !mantissa.chars().all(is_active) || fraction.contains('.') {
            return Err("it has other text among its digits");
        }
        let factor = match picture.matches(['%', '‰']).collect::<Vec<_>>()[..] {
            [] => 1,
            ["%"] if exponent.is_none() => 100,
            ["‰"] if exponent.is_none() => 1000,
            _ => return Err("it has more than one of `%`, `‰` and an exponent"),
        };
        if exponent.is_some_and(|exponent| !exponent.bytes().all(|byte| byte.is_ascii_digit())) {
            return Err("an exponent has digits alone");
        }
        let mut whole = DigitPattern::parse(whole)?;
        let mut fraction = DigitPattern::parse(&reversed(fraction))?;
        fraction.period = None;
        if whole.signs + fraction.signs == 0 {
            return Err("it has no digit");
        }
        let exponent = exponent.map(|digits| (digits.len(), whole.mandatory));
        // The adjustments of F&O 4.7.4, which make sure that some digit is written.
        if whole.mandatory == 0 {
            if exponent.is_some() && fraction.signs == 0 {
                (fraction.mandatory, fraction.signs) = (1, 1);
            }
            if fraction.signs == 0 || exponent.is_some() && whole.signs > 0 {
                whole.mandatory = 1;
            } else {
                fraction.mandatory = fraction.mandatory.max(1);
            }
        }
        let (prefix, suffix) = (&picture[..first], &picture[last + 1..]);
        Ok(Self {
            prefix,
            suffix,
            whole,
            fraction,
            exponent,
            factor,
        })
    }

    fn write(&self, size: Decimal) -> String {
        let power = match self.exponent {
            Some((_, scale)) if !size.is_zero() => magnitude(&size) - scale as i32,
            _ => 0,
        };
        let mantissa = size
            .shifted(-power)
            .round(self.fraction.signs as i64, Rounding::HalfEven)
            .to_string();
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((&mantissa, ""));
        let mut text = self.whole.write(whole.trim_start_matches('0'));
        let fraction = self.fraction.write_fraction(fraction);
        if !fraction.is_empty() {
            text = format!("{text}.{fraction}");
        }
        if let Some((least, _)) = self.exponent {
            let digits = power.unsigned_abs().to_string();
            let padding = "0".repeat(least.saturating_sub(digits.len()));
            text = [
                text.as_str(),
                if power < 0 { "e-" } else { "e" },
                &padding,
                &digits,
            ]
            .concat();
        }
        text
    }
}

/// The `n` for which a positive number is from `10^(n-1)` up to `10^n`.
fn magnitude(size: &Decimal) -> i32 {
    let text = size.to_string();
    match text.strip_prefix("0.") {
        Some(fraction) => -(fraction.bytes().take_while(|&digit| digit == b'0').count() as i32),
        None => text.find('.').unwrap_or(text.len()) as i32,
    }
}
