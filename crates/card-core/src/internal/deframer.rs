//! Finds frames and control characters in a byte stream.

use core::fmt;
use core::marker::PhantomData;

use zeroize::Zeroize;

use super::{FRAME_CAPACITY, Framing};
use crate::{FrameError, Item};

/// Turns a transport's input into items.
pub trait Receiver {
    /// Passes each item that `input` completes to `sink`.
    fn feed(&mut self, input: &[u8], sink: impl FnMut(Item<'_>));

    /// Reports what is held as if the input ended here, and starts afresh.
    fn finish(&mut self, sink: impl FnMut(Item<'_>));

    /// Whether bytes are held because more must follow.
    fn is_mid_frame(&self) -> bool;

    /// Whether it has lost its place, and takes control characters for noise until it finds a frame.
    fn is_adrift(&self) -> bool;
}

/// Splits a byte stream into the frames of framing `F`. It copies only what a read leaves unfinished.
#[derive(Clone)]
pub struct Deframer<F> {
    held: [u8; FRAME_CAPACITY],
    held_len: usize,
    scanner: Scanner<F>,
}

impl<F: Framing> Deframer<F> {
    /// A decoder that holds nothing.
    pub const fn new() -> Self {
        Self {
            held: [0; FRAME_CAPACITY],
            held_len: 0,
            scanner: Scanner::new(),
        }
    }

    #[inline]
    fn hold(&mut self, bytes: &[u8]) {
        let end = self.held_len + bytes.len();
        self.held[self.held_len..end].copy_from_slice(bytes);
        self.held_len = end;
    }
}

impl<F: Framing> Receiver for Deframer<F> {
    #[inline]
    fn feed(&mut self, mut input: &[u8], mut sink: impl FnMut(Item<'_>)) {
        while self.is_mid_frame() {
            let (wanted, rest) = input.split_at(self.scanner.needed.min(input.len()));
            self.hold(wanted);
            self.scanner.needed -= wanted.len();
            if self.scanner.needed > 0 {
                return;
            }
            input = rest;
            let left = self
                .scanner
                .scan(&self.held[..self.held_len], false, &mut sink)
                .len();
            let unfinished = self.held_len - left..self.held_len;
            if cfg!(target_os = "none") {
                // `copy_within` would cost firmware 700 bytes of flash.
                for (to, from) in unfinished.enumerate() {
                    self.held[to] = self.held[from];
                }
            } else {
                self.held.copy_within(unfinished, 0);
            }
            self.held_len = left;
        }
        let left = self.scanner.scan(input, false, &mut sink);
        self.hold(left);
    }

    fn finish(&mut self, mut sink: impl FnMut(Item<'_>)) {
        self.scanner
            .scan(&self.held[..self.held_len], true, &mut sink);
        self.held_len = 0;
        self.scanner = Scanner::new();
    }

    #[inline]
    fn is_mid_frame(&self) -> bool {
        self.held_len > 0
    }

    fn is_adrift(&self) -> bool {
        self.scanner.adrift
    }
}

impl<F: Framing> Default for Deframer<F> {
    fn default() -> Self {
        Self::new()
    }
}

impl<F> Drop for Deframer<F> {
    fn drop(&mut self) {
        self.held.zeroize();
    }
}

impl<F> fmt::Debug for Deframer<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes held", self.held_len)
    }
}

#[derive(Clone)]
struct Scanner<F> {
    /// How many more bytes the unfinished item takes before another scan is worth while.
    needed: usize,
    /// Whether the last item may have ended inside a frame, where 06 is data and not an ACK.
    adrift: bool,
    framing: PhantomData<F>,
}

/// The number of bytes that must arrive before the next item is known.
struct Needed(usize);

impl<F: Framing> Scanner<F> {
    const fn new() -> Self {
        Self {
            needed: 0,
            adrift: false,
            framing: PhantomData,
        }
    }

    /// Passes each whole item to `sink`, and returns the unfinished rest.
    #[inline]
    fn scan<'a>(
        &mut self,
        mut input: &'a [u8],
        at_end: bool,
        sink: &mut impl FnMut(Item<'_>),
    ) -> &'a [u8] {
        while !input.is_empty() {
            match F::parse(input) {
                Ok((frame, rest)) => {
                    sink(Item::Frame {
                        frame,
                        bytes: &input[..input.len() - rest.len()],
                    });
                    self.adrift = false;
                    input = rest;
                }
                Err(error) => match self.other_item(input, error, at_end) {
                    Ok(item) => {
                        sink(item);
                        input = &input[item.bytes().len()..];
                    }
                    Err(Needed(needed)) => {
                        self.needed = needed;
                        break;
                    }
                },
            }
        }
        input
    }

    /// The item at the start of `input`, where no valid frame starts because of `error`.
    fn other_item<'a>(
        &mut self,
        input: &'a [u8],
        error: FrameError,
        at_end: bool,
    ) -> Result<Item<'a>, Needed> {
        if let (FrameError::Incomplete { needed }, false) = (error, at_end) {
            return Err(Needed(needed));
        }
        if let Ok(length) = F::frame_len(input) {
            let bytes = &input[..damaged_extent::<F>(input, length, at_end)?];
            self.adrift = !matches!(error, FrameError::BadChecksum { .. });
            return Ok(Item::BadFrame { error, bytes });
        }
        if !self.adrift {
            for &control in F::CONTROLS {
                if input.starts_with(control.as_bytes()) {
                    return Ok(Item::Control(control));
                }
                if !at_end && control.as_bytes().starts_with(input) {
                    return Err(Needed(1));
                }
            }
        }
        self.adrift = true;
        let length = memchr::memchr(F::START[0], &input[1..]).map_or(input.len(), |at| at + 1);
        Ok(Item::Noise(&input[..length]))
    }
}

/// Where a damaged frame ends: at its stated length, or at the first header inside it, since a
/// frame that lost bytes swallows the start of the next.
fn damaged_extent<F: Framing>(input: &[u8], length: usize, at_end: bool) -> Result<usize, Needed> {
    let length = length.min(input.len());
    for start in memchr::memchr_iter(F::START[0], &input[..length]).skip(1) {
        match F::frame_len(&input[start..]) {
            Ok(_) => return Ok(start),
            Err(FrameError::Incomplete { needed }) if !at_end => return Err(Needed(needed)),
            Err(_) => {}
        }
    }
    Ok(length)
}
