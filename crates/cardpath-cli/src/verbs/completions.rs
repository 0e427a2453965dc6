//! `completions`.

use std::io;

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::args::Cli;
use crate::context::Context;
use crate::output::write_line;

#[derive(Args)]
#[command(
    after_help = "Example:\n  cardpath completions bash > ~/.local/share/bash-completion/completions/cardpath"
)]
pub(crate) struct Completions {
    /// The shell to write a script for
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self, context: &mut Context) -> cardpath::Result<()> {
        // Not straight to standard output, where a closed pipe would make the generator panic.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "cardpath", &mut script);
        let script = String::from_utf8_lossy(&script);
        if context.options.json {
            context.output.text("script", script);
        } else {
            context.output.stream();
            write_line(io::stdout(), script.replace('\t', "    ").trim_end());
        }
        Ok(())
    }
}
