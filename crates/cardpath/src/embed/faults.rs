//! A simulator's faults, from fields.

use card_sim::named::{names, probability, seeded};
use card_sim::{Fault, Faults, MachineFaults};

use super::fields::{Fields, named};
use crate::Result;

pub(super) fn parse(arguments: &Fields) -> Result<(Faults, MachineFaults)> {
    let field = |name: &str| name.replace('-', "_");
    let known: Vec<_> = ["seed", "lose"]
        .into_iter()
        .chain(names())
        .map(field)
        .collect();
    arguments.allow(&known.iter().map(String::as_str).collect::<Vec<_>>())?;
    let (mut line, machine) = seeded(arguments.get("seed")?.unwrap_or(0), |name| {
        let name = field(name);
        let rate = arguments.text(&name).map_or(Ok(0.0), probability);
        rate.map_err(|reason| named(&name, reason))
    })?;
    if let Some(message) = arguments.get("lose")? {
        line = line.place(message, Fault::Drop);
    }
    Ok((line, machine))
}
