//! Reads a fuzzer's bytes as choices. Past their end, every choice is the first.

pub(crate) struct Input<'a>(&'a [u8]);

impl<'a> Input<'a> {
    pub(crate) fn new(data: &'a [u8]) -> Self {
        Self(data)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> [u8; N] {
        std::array::from_fn(|_| self.byte())
    }

    pub(crate) fn flag(&mut self) -> bool {
        self.byte() % 2 == 1
    }

    /// A number under `limit`, from one byte or two.
    pub(crate) fn below(&mut self, limit: usize) -> usize {
        let high = if limit > 256 { self.byte() } else { 0 };
        usize::from(u16::from_be_bytes([high, self.byte()])) % limit
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// A length of up to `most`, and so many bytes.
    pub(crate) fn bytes(&mut self, most: usize) -> &'a [u8] {
        let length = self.below(most + 1).min(self.0.len());
        self.0.split_off(..length).unwrap()
    }

    /// Up to `most` bytes that repeat a short pattern, so that length costs the fuzzer nothing.
    pub(crate) fn run(&mut self, most: usize) -> Vec<u8> {
        let length = self.below(most + 1);
        let pattern = self.bytes(8).iter().copied();
        pattern.cycle().take(length).collect()
    }

    /// Sizes for [`cut`].
    pub(crate) fn sizes(&mut self) -> [usize; 4] {
        self.array().map(|size| usize::from(size) + 1)
    }

    /// Changes a byte of `message`, drops one, cuts it short, or leaves it whole.
    pub(crate) fn damage(&mut self, message: &mut Vec<u8>) {
        let (kind, at) = (self.below(4), self.below(message.len()));
        match kind {
            1 => message[at] ^= self.byte(),
            2 => _ = message.remove(at),
            3 => message.truncate(at),
            _ => {}
        }
    }

    pub(crate) fn rest(self) -> &'a [u8] {
        self.0
    }
}

/// `bytes` in chunks that have each of `sizes` in turn.
pub(crate) fn cut<'a>(mut bytes: &'a [u8], sizes: &[usize]) -> impl Iterator<Item = &'a [u8]> {
    sizes.iter().cycle().map_while(move |&size| {
        let chunk = bytes.split_off(..size.min(bytes.len()))?;
        (!chunk.is_empty()).then_some(chunk)
    })
}

pub(crate) fn contains(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}

/// Whether `text` is safe to show on a terminal.
pub(crate) fn is_printable(text: &str) -> bool {
    text.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}
