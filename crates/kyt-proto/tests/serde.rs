//! Deserializing builds no value that a constructor would refuse.

#![cfg(feature = "serde")]

use kyt_proto::command::{CaptureTime, DateTime, KeySet, Retries};

fn rewritten<T: serde::Serialize + serde::de::DeserializeOwned>(json: &str) -> Option<String> {
    serde_json::to_string(&serde_json::from_str::<T>(json).ok()?).ok()
}

#[test]
fn values_are_checked_when_read() {
    type Rewrite = fn(&str) -> Option<String>;
    let cases: [(Rewrite, _, _); 4] = [
        (rewritten::<CaptureTime>, "60", "61"),
        (rewritten::<Retries>, "3", "4"),
        (rewritten::<KeySet>, "2", "3"),
        (
            rewritten::<DateTime>,
            "[[2024,2,29],[0,0,0]]",
            "[[2025,2,29],[0,0,0]]",
        ),
    ];
    for (rewrite, good, bad) in cases {
        assert_eq!(rewrite(good).as_deref(), Some(good));
        assert_eq!(rewrite(bad), None);
    }
}
