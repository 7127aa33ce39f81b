//! Settings that are written as text, alike in a flag and in the configuration.

use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

/// Implements `Deserialize` through `FromStr`. Serde's own `try_from` fails only after the
/// value has been read, and so loses the key and line from the message.
macro_rules! deserialize_from_text {
    ($setting:ty) => {
        impl<'de> serde::Deserialize<'de> for $setting {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_str($crate::model::textual::Text(std::marker::PhantomData))
            }
        }
    };
}
pub(crate) use deserialize_from_text;

pub(crate) struct Text<T>(pub(crate) PhantomData<T>);

impl<T: FromStr<Err = String>> serde::de::Visitor<'_> for Text<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a single piece of text")
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }
}
