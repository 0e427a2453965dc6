//! `print`.

use cardpath::Result;
use clap::Args;

use crate::context::Context;

#[derive(Args)]
pub(crate) struct Print {
    /// At most 18 lines of 22 ASCII characters, and 200 in all; a newline starts a new line
    text: String,
}

impl Print {
    pub(super) fn run(self, context: &mut Context) -> Result<()> {
        let text = self.text.parse()?;
        context.dispenser()?.print(&text)
    }
}
