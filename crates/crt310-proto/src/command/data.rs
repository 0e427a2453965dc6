//! Replies that are plain bytes or text.

use card_core::{Code, Data, Text, Writer};

use super::answer::Answer;
use super::field::Written;
use crate::Reply;

impl<const N: usize> Answer for Data<N> {
    const EXPECTED: &str = "less data";

    fn parse(data: &[u8], _: Reply<'_>) -> Option<Self> {
        Self::new(data).ok()
    }

    fn write(&self, _: Code, out: &mut Writer<'_>) -> Written {
        out.put(self)
    }
}

impl Answer for Text {
    const EXPECTED: &str = "a text";

    fn parse(data: &[u8], _: Reply<'_>) -> Option<Self> {
        Self::new(data).ok()
    }

    fn write(&self, _: Code, out: &mut Writer<'_>) -> Written {
        out.put(self.as_bytes())
    }
}
