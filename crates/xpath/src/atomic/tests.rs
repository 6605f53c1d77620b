//! Properties against simpler references. Single cases are XPath expressions in the evaluator's tests.

use super::*;

fn read(text: &str, kind: AtomicType) -> Atomic {
    Atomic::untyped(text).cast(kind).unwrap()
}

#[test]
fn a_value_is_four_words() {
    assert!(size_of::<Atomic>() <= 32, "{}", size_of::<Atomic>());
}

#[test]
fn the_calendar_agrees_with_jiff() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..5_000 {
        let days = random.i64(-4_000_000..2_900_000);
        let other = jiff::civil::date(1970, 1, 1) + jiff::Span::new().days(days);
        let date = Date::from_days(days);
        let expected = [other.year(), other.month().into(), other.day().into()].map(i64::from);
        assert_eq!([date.year, date.month, date.day], expected);
        assert_eq!(
            date.weekday(),
            i64::from(other.weekday().to_monday_one_offset())
        );
        assert_eq!(date.days(), days);
    }
}

#[test]
fn decimals_agree_with_wide_integers() {
    let mut random = fastrand::Rng::with_seed(2);
    let decimal = |units, places| Decimal::new(Integer::from_i128(units), places);
    for _ in 0..5_000 {
        let [left, right] = [(); 2].map(|()| i128::from(random.i64(..) >> random.u32(..64)));
        let (first, second) = (decimal(left, 3), decimal(right, 5));
        assert_eq!(&first + &second, decimal(left * 100 + right, 5));
        assert_eq!(&first - &second, decimal(left * 100 - right, 5));
        assert_eq!(&first * &second, decimal(left * right, 8));
        assert_eq!(first.cmp(&second), (left * 100).cmp(&right));
        assert_eq!(
            first.round(1, Rounding::Floor),
            decimal(left.div_euclid(100), 1)
        );
        assert_eq!(
            first.round(2, Rounding::HalfUp),
            decimal((left + 5).div_euclid(10), 2)
        );
        assert_eq!(Decimal::parse(&first.to_string()).as_ref(), Some(&first));
        assert_eq!(first.to_f64(), first.to_string().parse::<f64>().unwrap());
        if right != 0 {
            assert_eq!(&first % &second, decimal(left * 100 % right, 5));
            assert_eq!((&first * &second).divide(&second), first);
        }
    }
}

#[test]
fn a_double_has_an_exact_decimal() {
    let mut random = fastrand::Rng::with_seed(3);
    for value in (0..200)
        .map(|_| f64::from_bits(random.u64(..)))
        .chain([5e-324, 0.1])
    {
        assert_eq!(
            Decimal::exactly(value),
            Decimal::parse(&format!("{value:.1074}"))
        );
    }
}

#[test]
fn texts_become_canonical() {
    use AtomicType as T;
    for (kind, text, canonical) in [
        (T::Double, " 1e6", "1.0E6"),
        (T::Double, "-0", "-0"),
        (T::Float, "0.000001", "0.000001"),
        (T::Float, "+INF", "INF"),
        (T::Decimal, "-.50", "-0.5"),
        (
            T::UnsignedLong,
            "+18446744073709551615",
            "18446744073709551615",
        ),
        (
            T::DateTime,
            "1999-12-31T24:00:00.0-00:00",
            "2000-01-01T00:00:00Z",
        ),
        (T::Date, "-0044-03-15+14:00", "-0044-03-15+14:00"),
        (T::Time, "01:02:03.450", "01:02:03.45"),
        (T::GMonthDay, "--02-29", "--02-29"),
        (T::GDay, "---31-05:00", "---31-05:00"),
        (T::Duration, "-P14MT36H0.5S", "-P1Y2M1DT12H0.5S"),
        (T::YearMonthDuration, "-P0Y", "P0M"),
        (T::HexBinary, "0aff", "0AFF"),
        (T::Base64Binary, "aG k=", "aGk="),
        (T::Token, " a \n b ", "a b"),
    ] {
        assert_eq!(read(text, kind).text(), canonical);
    }
}

#[test]
fn keys_are_equal_where_values_are() {
    use AtomicType as T;
    let values = [
        read("0.1", T::Decimal),
        read("0.1", T::Double),
        read("3", T::Byte),
        read("3", T::Float),
        read("9007199254740992", T::Integer),
        read("9007199254740993", T::Integer),
        read("3", T::String),
        read("3", T::AnyUri),
        read("12:00:00", T::Time),
        read("13:00:00+01:00", T::Time),
        read("P0M", T::YearMonthDuration),
        read("PT0S", T::DayTimeDuration),
    ];
    let (collation, zone) = (Collation::Codepoint, Timezone::UTC);
    for left in &values {
        for right in &values {
            let is_equal = compare(crate::value::Relation::Equal, left, right, collation, zone);
            let keys = [left, right].map(|value| value.equality_key(collation, zone));
            assert_eq!(
                keys[0] == keys[1],
                is_equal == Ok(true),
                "{left:?} {right:?}"
            );
        }
    }
}
