//! Functions on numbers.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use super::{Call, Function, function};
use crate::atomic::{Atomic, AtomicType, Decimal, Result, Rounding, Timezone};
use crate::item::{FunctionItem, Map, Sequence, SequenceType, Signature};
use crate::value::{parse_number, round};

pub(super) static FUNCTIONS: &[Function] = &[
    function(
        "number([xs:anyAtomicType? = .]) as xs:double",
        "The value as a double, or NaN.",
        |call| {
            let number = call.atomic(0).and_then(|value| match value.as_str() {
                Some(text) if call.site.is_compatible => Some(parse_number(text)),
                _ => value.cast(AtomicType::Double).ok()?.to_f64(),
            });
            Ok(Atomic::Double(number.unwrap_or(f64::NAN)).into())
        },
    ),
    function(
        "abs(xs:numeric?) as xs:numeric?",
        "Without its sign.",
        |call| mapped(call, |value| in_own_type(value, Decimal::abs, f64::abs)),
    ),
    function(
        "floor(xs:numeric?) as xs:numeric?",
        "Rounded down.",
        |call| {
            mapped(call, |value| {
                in_own_type(value, |exact| exact.round(0, Rounding::Floor), f64::floor)
            })
        },
    ),
    function(
        "ceiling(xs:numeric?) as xs:numeric?",
        "Rounded up.",
        |call| {
            mapped(call, |value| {
                in_own_type(value, |exact| exact.round(0, Rounding::Ceiling), f64::ceil)
            })
        },
    ),
    function(
        "round(xs:numeric?, [xs:integer]) as xs:numeric?",
        "Rounded to so many places; a half goes up.",
        |call| {
            mapped(call, |value| {
                rounded(value, call.integer(1), Rounding::HalfUp, round)
            })
        },
    ),
    function(
        "round-half-to-even(xs:numeric?, [xs:integer]) as xs:numeric?",
        "Rounded to so many places; a half goes to the even digit.",
        |call| {
            mapped(call, |value| {
                rounded(
                    value,
                    call.integer(1),
                    Rounding::HalfEven,
                    f64::round_ties_even,
                )
            })
        },
    ),
    function(
        "random-number-generator([xs:anyAtomicType?]) as map(xs:string, item())",
        "A map of `number`, `next` and `permute`. Without a seed, it differs from run to run.",
        |call| {
            let now = || call.runtime.clock().date_time().instant(Timezone::UTC) as u64;
            let hasher = BuildHasherDefault::<DefaultHasher>::default();
            generator(
                call.atomic(0)
                    .map_or_else(now, |seed| hasher.hash_one(seed.text())),
            )
        },
    ),
    function("math:pi() as xs:double", "π.", |_| {
        Ok(Atomic::Double(std::f64::consts::PI).into())
    }),
    function(
        "math:sqrt(xs:double?) as xs:double?",
        "The square root.",
        |call| math(call, f64::sqrt),
    ),
    function(
        "math:pow(xs:double?, xs:numeric) as xs:double?",
        "The first to the power of the second.",
        |call| math(call, |base| base.powf(call.number(1).unwrap_or_default())),
    ),
    function(
        "math:exp(xs:double?) as xs:double?",
        "e to this power.",
        |call| math(call, f64::exp),
    ),
    function(
        "math:exp10(xs:double?) as xs:double?",
        "10 to this power.",
        |call| math(call, |power| 10f64.powf(power)),
    ),
    function(
        "math:log(xs:double?) as xs:double?",
        "The natural logarithm.",
        |call| math(call, f64::ln),
    ),
    function(
        "math:log10(xs:double?) as xs:double?",
        "The logarithm to base 10.",
        |call| math(call, f64::log10),
    ),
    function(
        "math:sin(xs:double?) as xs:double?",
        "The sine. Angles are in radians.",
        |call| math(call, f64::sin),
    ),
    function(
        "math:cos(xs:double?) as xs:double?",
        "The cosine.",
        |call| math(call, f64::cos),
    ),
    function(
        "math:tan(xs:double?) as xs:double?",
        "The tangent.",
        |call| math(call, f64::tan),
    ),
    function(
        "math:asin(xs:double?) as xs:double?",
        "The angle with this sine.",
        |call| math(call, f64::asin),
    ),
    function(
        "math:acos(xs:double?) as xs:double?",
        "The angle with this cosine.",
        |call| math(call, f64::acos),
    ),
    function(
        "math:atan(xs:double?) as xs:double?",
        "The angle with this tangent.",
        |call| math(call, f64::atan),
    ),
    function(
        "math:atan2(xs:double, xs:double) as xs:double",
        "The angle of the point with this y and x.",
        |call| math(call, |y| y.atan2(call.number(1).unwrap_or_default())),
    ),
];

/// Works on the first argument, unless that is empty.
fn mapped(call: &Call<'_>, work: impl FnOnce(&Atomic) -> Atomic) -> Result<Sequence> {
    Ok(Sequence::optional(call.atomic(0).map(work)))
}

fn math(call: &Call<'_>, work: impl FnOnce(f64) -> f64) -> Result<Sequence> {
    Ok(Sequence::optional(
        call.number(0).map(|number| Atomic::Double(work(number))),
    ))
}

fn in_own_type(
    value: &Atomic,
    exact: impl FnOnce(&Decimal) -> Decimal,
    binary: impl FnOnce(f64) -> f64,
) -> Atomic {
    match value {
        Atomic::Integer(value, _) => exact(&value.clone().into())
            .to_integer(Rounding::Floor)
            .into(),
        Atomic::Decimal(value) => Atomic::Decimal(exact(value)),
        Atomic::Float(value) => Atomic::Float(binary((*value).into()) as f32),
        Atomic::Number(value) => Atomic::Number(binary(*value)),
        other => Atomic::Double(binary(other.to_f64().unwrap_or(f64::NAN))),
    }
}

fn rounded(value: &Atomic, places: i64, rounding: Rounding, to_whole: fn(f64) -> f64) -> Atomic {
    let exact = |exact: &Decimal| exact.round(places, rounding);
    in_own_type(value, exact, |binary| match places {
        0 => to_whole(binary),
        _ => match value.cast(AtomicType::Decimal) {
            Ok(Atomic::Decimal(finite)) => exact(&finite).to_f64().copysign(binary),
            _ => binary,
        },
    })
}

fn generator(seed: u64) -> Result<Sequence> {
    let mut random = fastrand::Rng::with_seed(seed);
    let (number, order, next) = (random.f64(), random.u64(..), random.u64(..));
    let signature = |parameters, result| Arc::new(Signature { parameters, result });
    let of_generator = super::lookup::sequence_type("map(xs:string, item())");
    let next = FunctionItem::new(None, signature(vec![], of_generator), [], move |_, _| {
        generator(next)
    })?;
    let permute = FunctionItem::new(
        None,
        signature(vec![SequenceType::ANY], SequenceType::ANY),
        [],
        move |_, arguments| {
            crate::item::check_length(arguments[0].len())?;
            let mut items: Vec<_> = arguments[0].iter().collect();
            fastrand::Rng::with_seed(order).shuffle(&mut items);
            Ok(Sequence::of(items))
        },
    )?;
    let mut map = Map::default();
    map.insert(Atomic::string("number"), Atomic::Double(number).into())?;
    map.insert(Atomic::string("next"), next.into())?;
    map.insert(Atomic::string("permute"), permute.into())?;
    Ok(map.into())
}
