//! Where a word of a log line ends, and what it is.

use std::time::Duration;

use card_core::hex;

use crate::input::{is_decimal, number, seconds};
use crate::wire::{Direction, Time};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Hex,
    /// Hex digits that do not pair up.
    Odd,
    /// `12:34:56`, which is a time or three bytes.
    Clock(Time),
    Time(Time),
    Mark(Direction),
    /// A number that is said to count bytes.
    Length,
    /// A date, punctuation, or a word that says nothing against data.
    Filler,
    Word,
}

const SENT: &str = "tx txd send sent sending write wrote written out w host";
const RECEIVED: &str = "rx rxd recv rcv rcvd receive received read in r machine";
const FILLERS: &str = "data hex byte bytes raw frame report buffer command reply response \
    ack nak enq can dle eot am pm z utc len length size count from to ms b";

pub(super) fn is_separator(byte: u8) -> bool {
    let is_bracket = matches!(byte, b'(' | b')' | b'[' | b']' | b'{'..=b'}');
    is_bracket || matches!(byte, 0..=b' ' | b',' | b';'..=b'>' | b'\'' | b'"' | b'`')
}

/// The length of the word that starts `text`.
pub(super) fn length(text: &[u8]) -> usize {
    let is_alike = |byte: &&u8| !is_separator(**byte) && byte.is_ascii() == text[0].is_ascii();
    let span = |text: &[u8]| text.iter().take_while(is_alike).count();
    let (word, after) = text.split_at(span(text));
    // Python's logging puts a comma before the milliseconds, and many spreadsheets do too.
    if let [b',', rest @ ..] = after
        && let (fraction, after) = rest.split_at(span(rest))
        && (is_decimal(word.strip_prefix(b"-").unwrap_or(word)) && after.starts_with(b";")
            || fraction.len() == 3 && clock(word).is_some())
        && is_decimal(fraction)
    {
        return word.len() + 1 + fraction.len();
    }
    // A label, an offset or a counter may touch its data, as in HEX:01.
    let is_label = |&at: &usize| match word[at] {
        b':' => !word[0].is_ascii_hexdigit() || (3..=10).contains(&at) && word[1] != b'x',
        _ => at > 4 && is_decimal(&word[..at]),
    };
    let joint = |joint| word.iter().position(|&byte| byte == joint).filter(is_label);
    // A sentence may end in a byte.
    let last = word.iter().rposition(|byte| !b".!".contains(byte));
    let last = last.filter(|&at| number(&word[at.saturating_sub(1)..=at], 16).is_some());
    let end = last.map_or(word.len() - usize::from(word.ends_with(b":")), |at| at + 1);
    joint(b':').or(joint(b'-')).unwrap_or(end)
}

/// Says what `word` is, and appends the bytes that it may spell.
pub(super) fn classify(word: &[u8], bytes: &mut Vec<u8>) -> Class {
    let has_digit = word.iter().any(u8::is_ascii_digit);
    let is_digits = word.iter().all(u8::is_ascii_hexdigit);
    let mut parts = word.splitn(2, |byte| b"T_".contains(byte));
    let is_dated = !is_digits && parts.next().is_some_and(is_date);
    let time = match (is_dated, parts.next()) {
        (true, None) => return Class::Filler,
        (true, Some(time)) => clock(time),
        (false, _) => word.contains(&b':').then(|| clock(word)).flatten(),
    };
    // Such a word as "beach" is no hex with a suffix, and escapes belong to strings.
    let may_spell = (has_digit || word.len() == 3 || !word.ends_with(b"h")) && word[0] != b'\\';
    let may_spell = may_spell && !word.contains(&b',');
    let (first, text) = (bytes.len(), str::from_utf8(word).unwrap_or_default());
    bytes.resize(first + word.len() * usize::from(may_spell), 0);
    let count = hex::parse(text, &mut bytes[first..]).map_or(0, <[u8]>::len);
    bytes.truncate(first + count);
    // As in IRP_MJ_WRITE, Serial.write or --TX--.
    let mut names = word.rsplit(|byte| b"_.-".contains(byte));
    match (time, count) {
        (Some(time), 3) => Class::Clock(time),
        (_, 1..) => Class::Hex,
        (Some(time), _) => Class::Time(time),
        // A command's code, such as C11, is a word.
        _ if is_digits && has_digit && (word.len() != 3 || word[0] <= b'9') => Class::Odd,
        _ => match (elapsed(word), names.find(|name| !name.is_empty())) {
            (Some(time), _) => Class::Time(Time::Elapsed(time)),
            (_, Some(name)) if is_one_of(name, SENT) => Class::Mark(Direction::ToDevice),
            (_, Some(name)) if is_one_of(name, RECEIVED) => Class::Mark(Direction::ToHost),
            _ if word.is_ascii() && !word.iter().any(u8::is_ascii_alphabetic) => Class::Filler,
            _ if text.starts_with("/dev/") || has_digit && text.starts_with("COM") => Class::Filler,
            _ if is_one_of(word, FILLERS) || text.parse::<f64>().is_ok() => Class::Filler,
            _ => Class::Word,
        },
    }
}

pub(super) fn is_one_of(word: &[u8], list: &str) -> bool {
    let mut list = list.as_bytes().split(|&byte| byte == b' ');
    list.any(|known| word.eq_ignore_ascii_case(known))
}

fn is_date(word: &[u8]) -> bool {
    let parts = word.split(|byte| b"-/.".contains(byte));
    let mut widths = parts.map(|part| if is_decimal(part) { part.len() } else { 0 });
    match [(); 4].map(|()| widths.next()) {
        [Some(4), Some(1 | 2), Some(1 | 2), None] => matches!(&word[..2], b"19" | b"20"),
        widths => matches!(widths, [Some(1 | 2), Some(1 | 2), Some(4), None]),
    }
}

fn elapsed(word: &[u8]) -> Option<Duration> {
    match word.strip_prefix(b"+").unwrap_or(word) {
        [millis @ .., b'm', b's'] => Some(seconds(millis)? / 1000),
        [time @ .., b's'] | time => seconds(time),
    }
}

/// `4:23:20`, with any fraction and time zone.
fn clock(word: &[u8]) -> Option<Time> {
    let local = word.split(|byte| b"Z+-".contains(byte)).next()?;
    let mut parts = local.splitn(3, |&byte| byte == b':');
    let mut field = || number(parts.next().filter(|part| part.len() <= 2)?, 10);
    let (hour, minute, seconds) = (field()?, field()?, seconds(parts.next()?)?);
    let is_valid = hour < 24 && minute < 60 && seconds.as_secs() <= 60;
    is_valid.then(|| Time::OfDay(Duration::from_secs(hour * 3600 + minute * 60) + seconds))
}

/// Applies an AM or PM that follows a time.
pub(super) fn half_day(time: Time, next: &[u8]) -> Time {
    const NOON: Duration = Duration::from_secs(12 * 3600);
    match time {
        Time::OfDay(time) if time < NOON && is_one_of(next, "pm") => Time::OfDay(time + NOON),
        Time::OfDay(time) if time >= NOON && is_one_of(next, "am") => Time::OfDay(time - NOON),
        _ => time,
    }
}
