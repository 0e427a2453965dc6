//! Numbers in text.

use std::time::Duration;

pub(crate) fn is_decimal(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

pub(crate) fn number(text: &[u8], radix: u32) -> Option<u64> {
    let digit = |byte: u8| char::from(byte).to_digit(radix).map(u64::from);
    let add = |sum: u64, &byte: &u8| sum.checked_mul(radix.into())?.checked_add(digit(byte)?);
    text.iter().try_fold(0, add).filter(|_| !text.is_empty())
}

/// `12` or `12.345`, as seconds.
pub(crate) fn seconds(word: &[u8]) -> Option<Duration> {
    let mut parts = word.splitn(2, |byte| b".,:".contains(byte));
    let whole = number(parts.next()?, 10)?;
    let fraction = Some(parts.next().unwrap_or(b"0")).filter(|part| is_decimal(part))?;
    let digits = fraction.iter().chain(&[b'0'; 9]).take(9);
    let nanos = digits.fold(0, |nanos, digit| nanos * 10 + u32::from(digit - b'0'));
    Some(Duration::new(whole, nanos))
}
