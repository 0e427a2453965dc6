//! What a run gave, and whether a later run still gives it.

use std::mem::discriminant;
use std::process::Command;

use serde_json::Value;

/// Fields that are worded for people, or tell of this run or this computer. Only their type is held.
const FREE: &[&str] = &[
    "advice", "cardpath", "claim", "details", "devices", "meaning", "message", "ms", "observed",
    "reason", "remedy", "script", "started", "steps", "system", "updated", "value", "warning",
];
/// Lists that may gain entries.
const GROWING: &[&str] = &["facts", "readings"];

/// An exit code, and the objects on standard output.
#[derive(Debug, Clone)]
pub struct Outcome {
    /// The exit code.
    pub exit: i32,
    /// One for each line.
    pub objects: Vec<Value>,
}

impl Outcome {
    /// Reads `output`. A line that is no JSON becomes a string.
    pub fn new(exit: i32, output: &str) -> Self {
        let parse = |line: &str| serde_json::from_str(line).unwrap_or_else(|_| line.into());
        Self {
            exit,
            objects: output.lines().map(parse).collect(),
        }
    }

    /// Runs `command`.
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        Self::new(output.status.code().unwrap_or(-1), &text)
    }

    /// Checks that `today` has this exit code and these fields. It may have more fields.
    pub fn kept_by(&self, today: &Self) -> Result<(), String> {
        let old = self.objects.clone().into();
        let new = today.objects.clone().into();
        if self.exit != today.exit {
            return Err(format!("exit {} is now {}: {new}", self.exit, today.exit));
        }
        kept("the output", &old, &new)
    }
}

fn kept(name: &str, old: &Value, new: &Value) -> Result<(), String> {
    match (old, new) {
        _ if FREE.contains(&name) && discriminant(old) == discriminant(new) => Ok(()),
        (Value::Object(old), Value::Object(fields)) => old.iter().try_for_each(|(name, old)| {
            let gone = || format!("{name} is gone from {new}");
            kept(name, old, fields.get(name).ok_or_else(gone)?)
        }),
        (Value::Array(old), Value::Array(new)) if GROWING.contains(&name) => {
            let mut new = new.iter();
            old.iter()
                .find(|old| !new.any(|new| kept("", old, new).is_ok()))
                .map_or(Ok(()), |old| Err(format!("{old} is gone from {name}")))
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => old
            .iter()
            .zip(new)
            .try_for_each(|(old, new)| kept(name, old, new)),
        _ if old == new => Ok(()),
        _ => Err(format!("{name} was {old}, and is now {new}")),
    }
}

#[test]
fn additions_and_rewordings_pass_and_nothing_else() {
    let old = r#"{"card":"taken","message":"a","responses":["9000"],"facts":[{"verdict":"x"}]}"#;
    let judge = |exit, from, to| {
        Outcome::new(0, old).kept_by(&Outcome::new(exit, &old.replacen(from, to, 1)))
    };
    for (from, to) in [("{", r#"{"uid":1,"#), (r#""a""#, r#""b""#), ("[{", "[1,{")] {
        assert_eq!(judge(0, from, to), Ok(()));
    }
    assert!(judge(1, "", "").is_err());
    for (from, to) in [
        ("card", "fate"),
        ("taken", "captured"),
        (r#""a""#, "null"),
        (r#"["9000""#, r#"["9000","9000""#),
        (r#""x""#, r#""y""#),
    ] {
        assert!(judge(0, from, to).is_err(), "{to}");
    }
}
