//! Strings with escapes, in which other characters stand for themselves.

use card_core::hex::unescape;

const BAD: &str = "starts a string with an unknown escape; write bytes as \\x and two digits";
const CUT: &str = "starts a string that the tool cut short; give strace -xx -s 2048";

#[derive(Clone, Default)]
pub(super) struct Escaped {
    /// Where it starts: at its opening quote, or else at its first word.
    pub(super) start: usize,
    pub(super) bytes: Vec<u8>,
    pub(super) fault: Option<&'static str>,
    quote: Option<u8>,
    /// Whether a string has ended, so that what stands outside quotes is no data.
    closed: bool,
}

impl Escaped {
    /// The string in `line` whose first escape comes before `end`.
    pub(super) fn find(line: &[u8], end: usize) -> Option<Self> {
        let first = memchr::memchr(b'\\', &line[..end])?;
        let (before, escape) = line.split_at(first);
        let is_odd = |quote| memchr::memchr_iter(quote, before).count() % 2 == 1;
        let opens = |byte: &u8| b"\"'".contains(byte) && is_odd(*byte);
        let word = before.iter().rposition(|byte| b" \t:=>,;".contains(byte));
        let word = word.map_or(0, |at| at + 1);
        let start = match (unescape(escape)?, before.iter().rposition(opens)) {
            (_, Some(quote)) => quote,
            (_, None) => escape.starts_with(b"\\x").then_some(word)?,
        };
        Some(Self::default().read(line, start))
    }

    /// Reads `line` from `start` on. It may be called again with more of the same line.
    pub(super) fn read(mut self, line: &[u8], start: usize) -> Self {
        let (mut at, mut bytes) = (start, Vec::new());
        while let rest @ [byte, after @ ..] = &line[at..] {
            match (*byte, self.quote) {
                (b'"' | b'\'', None) if at == start || self.closed => self.quote = Some(*byte),
                (_, Some(quote)) if *byte == quote => (self.quote, self.closed) = (None, true),
                (b'.', None) if self.closed && after.starts_with(b"..") => self.fault = Some(CUT),
                (_, None) if self.closed && rest.starts_with(b"  ") => break,
                (_, None) if self.closed && !b" \t+,b".contains(byte) => break,
                (b' ', None) if after.starts_with(b"# ") || after.starts_with(b"//") => break,
                (_, None) if self.closed || byte.is_ascii_whitespace() => {}
                (b',', None) if after.trim_ascii_start().starts_with(b"\\") => {}
                (b'\\', _) => match unescape(rest) {
                    Some((byte, length)) => {
                        bytes.push(byte);
                        at += length - 1;
                    }
                    // At the very end, it says that the string goes on in the next line.
                    None => self.fault = self.fault.or(after.first().and(Some(BAD))),
                },
                _ => bytes.push(*byte),
            }
            at += 1;
        }
        (self.start, self.bytes) = (start, bytes);
        self
    }
}
