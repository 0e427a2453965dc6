//! Serde for the types that are checked when they are read. Byte strings are hex text.

use core::fmt::{self, Display};

use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::atr::Atr;
use crate::hex;
use crate::mifare::Uid;
use crate::track::{Track, TrackData, TrackReading};

/// Up to `N` bytes from a string, decoded from hex if `HEX`. Needs no allocator.
struct Text<const N: usize, const HEX: bool>(heapless::Vec<u8, N>);

impl<'de, const N: usize, const HEX: bool> Deserialize<'de> for Text<N, HEX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(Self(heapless::Vec::new()))
    }
}

impl<const N: usize, const HEX: bool> Visitor<'_> for Text<N, HEX> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a string of at most {N} bytes")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        let mut buffer = [0; N];
        let bytes = if HEX {
            hex::parse(text, &mut buffer).map_err(E::custom)?
        } else {
            text.as_bytes()
        };
        bytes
            .try_into()
            .map(Self)
            .map_err(|_| E::invalid_length(bytes.len(), &self))
    }
}

struct Shown<T>(T);

impl<T: Display> Serialize for Shown<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&self.0)
    }
}

#[derive(Serialize, Deserialize)]
struct OnTrack<T> {
    track: Track,
    data: T,
}

macro_rules! checked {
    ($type:ty, |$this:ident| $form:expr, |$read:ident: $stored:ty| $check:expr) => {
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let $this = self;
                $form.serialize(serializer)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let $read = <$stored>::deserialize(deserializer)?;
                $check.map_err(de::Error::custom)
            }
        }
    };
}

checked!(
    crate::Text,
    |text| Shown(hex::Hex(text.as_bytes())),
    |read: Text<{ crate::Text::MAX_LEN }, true>| crate::Text::new(&read.0)
);
checked!(Uid, |uid| Shown(uid), |read: Text<10, true>| Uid::new(
    &read.0
));
checked!(Atr, |atr| Shown(atr), |read: Text<
    { Atr::MAX_LEN },
    true,
>| Atr::parse(&read.0));
checked!(
    TrackData,
    |data| OnTrack {
        track: data.track(),
        data: data.as_str()
    },
    |read: OnTrack<Text<{ TrackReading::MAX_LEN }, false>>| TrackData::from_bytes(
        read.track,
        &read.data.0
    )
);
checked!(
    TrackReading,
    |reading| OnTrack {
        track: reading.track(),
        data: Shown(hex::Hex(reading.as_bytes()))
    },
    |read: OnTrack<Text<{ TrackReading::MAX_LEN }, true>>| TrackReading::new(
        read.track,
        &read.data.0
    )
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mifare::{AccessBits, Sector};

    fn check<T: Serialize + de::DeserializeOwned>(good: &str, bad: &str) {
        let value: T = serde_json::from_str(good).unwrap();
        assert_eq!(serde_json::to_string(&value).unwrap(), good);
        assert!(serde_json::from_str::<T>(bad).is_err(), "{bad}");
    }

    #[test]
    fn values_are_checked_when_read() {
        check::<Uid>(r#""04A1B2C3""#, r#""04A1B2""#);
        check::<Atr>(r#""3B00""#, r#""""#);
        check::<Sector>("39", "40");
        check::<AccessBits>("[255,7,128]", "[255,7,129]");
        check::<TrackData>(
            r#"{"track":"two","data":"1=2"}"#,
            r#"{"track":"two","data":"A"}"#,
        );
        check::<TrackReading>(
            r#"{"track":"one","data":"1BFF"}"#,
            r#"{"track":"one","data":"1"}"#,
        );
    }
}
