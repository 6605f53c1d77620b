//! Numbers to and from strings.

use std::cell::Cell;
use std::sync::OnceLock;

use super::is_space;

/// Up to this many digits, a decimal is the quotient of two exact doubles, so one division rounds it.
const EXACT_DIGITS: usize = 15;

/// XPath 1.0's `number()` of a string.
pub fn parse_number(text: &str) -> f64 {
    let text = text.trim_matches(is_space);
    let unsigned = text.strip_prefix('-');
    let (mut mantissa, mut scale, mut digits, mut point) = (0u64, 1.0, 0, false);
    for byte in unsigned.unwrap_or(text).bytes() {
        match byte {
            b'0'..=b'9' => {
                mantissa = mantissa.wrapping_mul(10).wrapping_add((byte - b'0').into());
                digits += 1;
                if point {
                    scale *= 10.0;
                }
            }
            b'.' if !point => point = true,
            b'e' | b'E' | b'+' => return unread(text),
            _ => return f64::NAN,
        }
    }
    match digits {
        0 => f64::NAN,
        1..=EXACT_DIGITS if unsigned.is_some() => -(mantissa as f64 / scale),
        1..=EXACT_DIGITS => mantissa as f64 / scale,
        _ => text.parse().unwrap_or(f64::NAN),
    }
}

/// The first text in this process that XPath 1.0 read as NaN, and 3.1 would read as a number. It serves
/// a remark at the end of a run, and is a static so that no engine's loop need carry it.
pub static UNREAD_NUMBER: OnceLock<String> = OnceLock::new();

thread_local!(static IS_OF_DOCUMENTS: Cell<bool> = const { Cell::new(true) });

/// Does work on texts that come from no document, such as the prover's, and notes none of them.
pub fn apart_from_documents<T>(work: impl FnOnce() -> T) -> T {
    let outer = IS_OF_DOCUMENTS.replace(false);
    let result = work();
    IS_OF_DOCUMENTS.set(outer);
    result
}

#[cold]
fn unread(text: &str) -> f64 {
    if IS_OF_DOCUMENTS.get() && UNREAD_NUMBER.get().is_none() && parse_double(text).is_finite() {
        UNREAD_NUMBER.get_or_init(|| text.into());
    }
    f64::NAN
}

/// XPath 3.1's `number()` of a string.
pub fn parse_double(text: &str) -> f64 {
    match text.trim_matches(is_space) {
        "INF" | "+INF" => f64::INFINITY,
        "-INF" => f64::NEG_INFINITY,
        text if text.ends_with(|last: char| last.is_ascii_digit() || last == '.') => {
            text.parse().unwrap_or(f64::NAN)
        }
        _ => f64::NAN,
    }
}

/// XPath 1.0's `string()` of a number: the fewest digits that identify it, and no exponent.
pub fn format_number(number: f64) -> String {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ if number.abs() < 1e15 && number.fract() == 0.0 => (number as i64).to_string(),
        _ => number.to_string(),
    }
}
