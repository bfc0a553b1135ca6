//! Reading whole numbers however they are spelt: `50`, `50.0` or `5e1`.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use crate::text::exact;

struct Whole(u64);

fn checked<E: serde::de::Error>(value: f64) -> Result<u64, E> {
    match value {
        0.0..=9e15 if value.fract() == 0.0 => Ok(value as u64),
        9e15.. if value.is_finite() => Err(E::custom(format!("{} is far past the limit", exact(value)))),
        _ => Err(E::custom(format!("must be a whole number, 0 or more, not {}", exact(value)))),
    }
}

impl<'de> Deserialize<'de> for Whole {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        checked(f64::deserialize(source)?).map(Self)
    }
}

pub(crate) fn number<'de, D: Deserializer<'de>>(source: D) -> Result<u64, D::Error> {
    Whole::deserialize(source).map(|whole| whole.0)
}

/// A limit that `inf` or `None` removes.
pub(crate) fn limit<'de, D: Deserializer<'de>>(source: D) -> Result<Option<u64>, D::Error> {
    let value = Option::<f64>::deserialize(source)?.filter(|&value| value != f64::INFINITY);
    value
        .map(|value| checked(value).map_err(|error: D::Error| D::Error::custom(format!("{error}; or `inf`"))))
        .transpose()
}

/// Pairs of a whole number and a probability.
pub(crate) fn pairs<'de, D: Deserializer<'de>>(source: D) -> Result<Vec<(u64, f64)>, D::Error> {
    Ok(Vec::<(Whole, f64)>::deserialize(source)?.into_iter().map(|(value, chance)| (value.0, chance)).collect())
}

pub(crate) fn one() -> u64 {
    1
}

pub(crate) fn is_one(value: &u64) -> bool {
    *value == 1
}

pub(crate) fn is_zero(value: &u64) -> bool {
    *value == 0
}
