//! The verbs and flags that a binary's help lists.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;

/// What a binary's help lists.
pub(crate) struct Help {
    /// One line for each verb, flag, argument, listed value, default and environment variable.
    pub(crate) entries: BTreeSet<String>,
    /// The verbs that have no verbs below them, such as `cardpath mag read`.
    pub(crate) leaves: BTreeSet<String>,
}

impl Help {
    /// The entries of the verbs and flags in a command line.
    pub(crate) fn used_by(&self, line: &str) -> Vec<String> {
        let mut verb = "cardpath".to_owned();
        let mut used = Vec::new();
        for word in line.split(' ') {
            let entry = format!("{verb} {word}");
            let with_value = format!("{entry} VALUE");
            if self.entries.contains(&with_value) {
                used.push(with_value);
            } else if self.entries.contains(&entry) {
                if !word.starts_with('-') {
                    verb.clone_from(&entry);
                }
                used.push(entry);
            }
        }
        used
    }
}

/// Asks `binary` for the help of each of its verbs.
pub(crate) fn read(binary: &Path) -> Help {
    let mut found = BTreeSet::new();
    let mut leaves = BTreeSet::new();
    let mut verbs = vec!["cardpath".to_owned()];
    while let Some(verb) = verbs.pop() {
        let mut command = Command::new(binary);
        command.args(verb.split(' ').skip(1)).arg("-h");
        // So wide that each entry has one line.
        let help = command.env("COLUMNS", "999").output().unwrap().stdout;
        let help = String::from_utf8(help).unwrap();
        if !help.contains("\nCommands:\n") {
            leaves.insert(verb.clone());
        }
        for section in help.split("\n\n") {
            let (title, entries) = section.split_once('\n').unwrap_or_default();
            for (index, entry) in entries.lines().map(str::trim).enumerate() {
                let (names, text) = entry.split_once("  ").unwrap_or((entry, ""));
                let names = match title {
                    "Commands:" if names == "help" => continue,
                    "Commands:" => {
                        verbs.push(format!("{verb} {names}"));
                        continue;
                    }
                    "Arguments:" => vec![format!("argument {}", index + 1)],
                    _ => flags(names),
                };
                for name in names {
                    found.extend(notes(text).map(|note| format!("{verb} {name} {note}")));
                    found.insert(format!("{verb} {name}"));
                }
            }
        }
        found.insert(verb);
    }
    Help {
        entries: found,
        leaves,
    }
}

/// Such as `-d VALUE` and `--device VALUE`.
fn flags(names: &str) -> Vec<String> {
    let value = if names.contains('<') { " VALUE" } else { "" };
    let words = names.split([' ', ',', '.']);
    words
        .take_while(|word| word.is_empty() || word.starts_with('-'))
        .filter(|word| !word.is_empty())
        .map(|flag| format!("{flag}{value}"))
        .collect()
}

/// Such as `default: rf`, from brackets. A default that is given in words is left out.
fn notes(text: &str) -> impl Iterator<Item = String> {
    let brackets = text.split('[').skip(1);
    brackets
        .filter_map(|note| note.split_once(']')?.0.split_once(": "))
        .filter(|(kind, values)| *kind != "default" || !values.contains(' '))
        .flat_map(|(kind, values)| {
            values
                .split(", ")
                .map(move |value| format!("{kind}: {value}"))
        })
}
