//! Plays a device's side to a link from a script, and writes down what the link does.
//!
//! A script and a transcript are lists of `MILLISECONDS WORD`. A word is a control character
//! (`ACK`, `NAK`, `ENQ`, `CAN`, `EOT`) or a frame's code. In a script, `CODE=x` gives the reply a
//! data byte, `CODE=busy`, `CODE=bad`, `CODE=head`, `CODE=tail` and `CODE=echo` are a BUSY reply,
//! a damaged one, its two halves, and the command itself; `noise`, `cancel` and `unplug` are what
//! they say.

#[path = "../../../../fuzz/oracles/src/link/either.rs"]
mod either;

use std::time::Duration;

use card_core::{Code, Control, Frame, Instant, Options, Repeat, Spec, TransportError};
use crt310_proto::Framing;
use kyt_proto::Model;

pub(crate) use either::{Bare, Scripted};

const CONTROLS: [(&str, Control); 5] = [
    ("ACK", Control::Ack),
    ("NAK", Control::Nak),
    ("ENQ", Control::Enq),
    ("CAN", Control::Can),
    ("EOT", Control::DleEot),
];

/// The command with no data and this code, repeat class and time-out in seconds.
pub(crate) fn command(code: &str, repeat: Repeat, seconds: u64) -> Bare {
    Bare::new(
        Spec::new(
            code.parse().unwrap(),
            "test",
            repeat,
            Duration::from_secs(seconds),
        ),
        Vec::new(),
    )
}

/// A link and its clock.
pub(crate) struct Stage<L> {
    /// The link.
    pub(crate) link: L,
    /// The time on its clock.
    pub(crate) now: Instant,
}

/// A KYT link that has not spoken yet.
pub(crate) fn fresh_kyt() -> Stage<kyt_proto::Host> {
    Stage {
        link: kyt_proto::Host::new(Model::Cim1000),
        now: Instant::ZERO,
    }
}

/// A KYT link whose last exchange, C16, went well.
pub(crate) fn kyt() -> Stage<kyt_proto::Host> {
    let mut stage = fresh_kyt();
    assert!(
        stage
            .play(
                &command("C16", Repeat::ReadOnly, 2),
                "1 ACK, 2 C12, 3 ACK, 4 C16"
            )
            .ends_with("4 done")
    );
    stage
}

/// A serial CRT-310 link that has not spoken yet.
pub(crate) fn fresh_crt310() -> Stage<crt310_proto::Host> {
    Stage {
        link: crt310_proto::Host::new(Framing::Serial),
        now: Instant::ZERO,
    }
}

/// A serial CRT-310 link whose last exchange, C51, went well.
pub(crate) fn crt310() -> Stage<crt310_proto::Host> {
    let mut stage = fresh_crt310();
    assert!(
        stage
            .play(
                &command("C51", Repeat::Idempotent, 2),
                "1 ACK, 2 P10, 8 ACK, 9 P51"
            )
            .ends_with("9 done")
    );
    stage.now = stage.now + Duration::from_secs(1);
    stage
}

impl<L: Scripted> Stage<L> {
    /// Runs `command` against `script`, and returns the transcript, which ends with the result.
    pub(crate) fn play(&mut self, command: &Bare, script: &str) -> String {
        self.play_with(command, Options::new(), script)
    }

    /// As [`play`](Self::play), with options.
    pub(crate) fn play_with(&mut self, command: &Bare, options: Options, script: &str) -> String {
        let start = self.now;
        let mut cues = script
            .split(", ")
            .filter_map(|cue| cue.split_once(' '))
            .peekable();
        let mut transcript = Vec::new();
        self.link.begin(start, command, options).unwrap();
        for _ in 0..10_000 {
            let millis = self.now.duration_since(start).as_millis();
            while let Some(bytes) = self.link.poll_transmit(self.now) {
                transcript.push(format!("{millis} {}", word_for::<L>(bytes)));
            }
            let Some(deadline) = self.link.poll_timeout() else {
                transcript.push(match self.link.poll_event().unwrap() {
                    Ok(frame) => {
                        let data = &frame.payload()[L::GOOD.len()..];
                        format!(
                            "{millis} done{}{}",
                            if data.is_empty() { "" } else { "=" },
                            data.escape_ascii()
                        )
                    }
                    Err(failure) => format!("{millis} {failure:?}"),
                });
                return transcript.join(", ");
            };
            let due = |at: &str| start + Duration::from_millis(at.parse().unwrap());
            match cues.next_if(|(at, _)| due(at) <= deadline) {
                Some((at, word)) => {
                    self.now = due(at);
                    self.cue(word);
                }
                None => self.now = self.now.max(deadline),
            }
            self.link.handle_timeout(self.now);
        }
        panic!(
            "the exchange does not end: {}",
            transcript[..transcript.len().min(30)].join(", ")
        );
    }

    fn cue(&mut self, word: &str) {
        match word {
            "cancel" => self.link.cancel(self.now),
            "unplug" => self
                .link
                .handle_transport_error(TransportError::Disconnected),
            _ => self.link.handle_input(self.now, &bytes_for::<L>(word)),
        }
    }
}

fn word_for<L: Scripted>(bytes: &[u8]) -> String {
    match CONTROLS
        .iter()
        .find(|(_, control)| control.as_bytes() == bytes)
    {
        Some((name, _)) => (*name).to_owned(),
        None => Code::new(*bytes[L::CODE_AT..].first_chunk().unwrap()).to_string(),
    }
}

fn bytes_for<L: Scripted>(word: &str) -> Vec<u8> {
    if let Some((_, control)) = CONTROLS.iter().find(|(name, _)| *name == word) {
        return control.as_bytes().to_vec();
    }
    if word == "noise" {
        return b"zz".to_vec();
    }
    let (code, form) = word.split_once('=').unwrap_or((word, ""));
    let frame = |payload: &[u8]| L::encode(Frame::new(code.parse().unwrap(), payload));
    let mut bytes = frame(L::GOOD);
    match form {
        "busy" => bytes = frame(&[0x20, 0x07, 0]),
        "echo" => bytes = frame(&[]),
        "bad" => bytes[L::CODE_AT] ^= 1,
        "head" => bytes.truncate(6),
        "tail" => bytes = bytes.split_off(6),
        data => bytes = frame(&[L::GOOD, data.as_bytes()].concat()),
    }
    bytes
}
