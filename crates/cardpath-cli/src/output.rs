//! Results as text or JSON, and the exit code.

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use card_core::Outcome;
use cardpath::{Error, ErrorKind, Uid};
use serde_json::{Map, Value};

const INVALID: (&str, u8) = ("invalid", 2);

/// Shows a verb's findings: at once as text, or at the end as one JSON object.
pub(crate) struct Output {
    /// The object so far, under `--json`.
    json: Option<Map<String, Value>>,
    /// Whether anything was shown, so that a bare "done" is not needed.
    shown: bool,
    /// Whether the verb writes its own output, to which success adds nothing.
    streamed: bool,
    pub(crate) stdout: Box<dyn Write>,
}

impl Output {
    pub(crate) fn new(json: bool) -> Self {
        Self {
            json: json.then(Map::new),
            shown: false,
            streamed: false,
            stdout: Box::new(io::stdout()),
        }
    }

    /// Leaves standard output to the verb, unless it fails.
    pub(crate) fn stream(&mut self) {
        self.streamed = true;
    }

    /// Reports a fault that does not change the outcome.
    pub(crate) fn warn(&mut self, text: impl Display) {
        match self.json {
            Some(ref object) => match object.get("warning").and_then(Value::as_str) {
                Some(earlier) => self.text("warning", format!("{earlier}; {text}")),
                None => self.text("warning", text),
            },
            None => write_line(io::stderr(), format_args!("cardpath: warning: {text}")),
        }
    }

    /// Reports one named result.
    pub(crate) fn field(&mut self, name: &str, value: impl Into<Value>) {
        let value = value.into();
        match &mut self.json {
            Some(object) => drop(object.insert(name.to_owned(), value)),
            None => self.line(format_args!(
                "{}: {}",
                name.replace('_', " "),
                plain(&value)
            )),
        }
    }

    /// Reports one named result as text.
    pub(crate) fn text(&mut self, name: &str, value: impl Display) {
        self.field(name, value.to_string());
    }

    /// Adds `value` to the list `name`, which as text is the line `text`.
    pub(crate) fn item(&mut self, name: &str, value: impl Into<Value>, text: impl Display) {
        let Some(object) = &mut self.json else {
            return self.line(text);
        };
        if let Value::Array(list) = object
            .entry(name)
            .or_insert_with(|| Value::Array(Vec::new()))
        {
            list.push(value.into());
        }
    }

    /// Reports a UID in each form that access control systems ask for. The numbers are text, since
    /// many readers of JSON round one of seven bytes.
    pub(crate) fn uid(&mut self, uid: Uid) {
        self.text("uid", uid);
        self.text("uid_decimal", uid.to_number());
        self.text("uid_reversed", uid.reversed());
        self.text("uid_reversed_decimal", uid.reversed().to_number());
    }

    /// Reports what is known of the card that an operation began with.
    pub(crate) fn card_before(&mut self, balance: Option<i32>, uid: Option<Uid>) {
        if let Some(balance) = balance {
            self.field("balance_before", balance);
        }
        if let Some(uid) = uid {
            self.text("uid", uid);
        }
    }

    fn line(&mut self, text: impl Display) {
        self.shown = true;
        write_line(&mut self.stdout, text);
    }

    pub(crate) fn finish(mut self, result: Result<(), Error>) -> ExitCode {
        let Err(error) = result else {
            return self.end(("done", 0), None).into();
        };
        self.card_before(error.balance_before(), error.uid());
        if !error.binned().is_empty() {
            self.field("binned", uid_list(error.binned()));
        }
        if self.json.is_some() {
            let card = error.card().map(|card| card.name());
            for (name, value) in [
                ("code", error.code()),
                ("remedy", error.remedy()),
                ("card", card),
                ("trouble", error.trouble().map(|trouble| trouble.name())),
            ] {
                value.into_iter().for_each(|value| self.field(name, value));
            }
        }
        let outcome = match error.outcome() {
            Outcome::NotRun if error.kind() == ErrorKind::Invalid => INVALID,
            Outcome::Refused => ("refused", 1),
            Outcome::NotRun => ("not-run", 3),
            Outcome::Done | Outcome::Unknown => ("unknown", 4),
        };
        self.end(outcome, Some(&error.to_string())).into()
    }

    /// Shows what is wrong with the arguments.
    pub(crate) fn usage(self, message: &str) -> ExitCode {
        self.end(INVALID, Some(message)).into()
    }

    /// Ends the process in the middle of an operation.
    pub(crate) fn abandon(self) -> ! {
        let message = "interrupted twice; check the device and the card before you try again";
        std::process::exit(self.end(("unknown", 4), Some(message)).into())
    }

    fn end(self, (outcome, code): (&str, u8), message: Option<&str>) -> u8 {
        match (self.json, message) {
            (_, None) if self.streamed => {}
            (Some(fields), _) => {
                let mut object = Map::from_iter([("outcome".to_owned(), outcome.into())]);
                object.extend(message.map(|message| ("message".to_owned(), message.into())));
                object.extend(fields);
                write_line(self.stdout, Value::Object(object));
            }
            (None, Some(message)) => {
                write_line(io::stderr(), format_args!("cardpath: {outcome}: {message}"))
            }
            (None, None) if !self.shown => write_line(self.stdout, outcome),
            (None, None) => {}
        }
        code
    }
}

/// A UID that was not read is null.
pub(crate) fn uid_list(uids: &[Option<Uid>]) -> Value {
    let texts = uids.iter().map(|uid| uid.map(|uid| uid.to_string()));
    texts.collect()
}

pub(crate) fn plain(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Null => "none".to_owned(),
        Value::Array(list) if list.is_empty() => "none".to_owned(),
        Value::Array(list) => list.iter().map(plain).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

/// Writes `text` with its control characters spelt out, in the form that JSON reads too.
pub(crate) fn write_line(mut stream: impl Write, text: impl Display) {
    let mut line = String::new();
    for character in text.to_string().chars() {
        if character.is_control() && character != '\n' {
            line.push_str(&format!("\\u{:04x}", u32::from(character)));
        } else {
            line.push(character);
        }
    }
    // A closed pipe must not stop an operation halfway, nor change its exit code.
    let _ = writeln!(stream, "{line}");
}
