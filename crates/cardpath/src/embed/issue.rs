//! `issue`, with its job as fields and one callback for all its hooks.

use serde_json::Value;

use super::Fields;
use crate::{CardInside, Error, Hooks, Job, Result, Uid, job_file};

/// Is given `personalize`, `commit` or `revoke`, and the card's UID. `None` is a veto. The fields
/// that it returns for `personalize` are a further job for the same card.
pub type Hook<'a> = &'a mut dyn FnMut(&'static str, Option<Uid>) -> Option<Fields>;

/// The fields are the members of a job file, with one `apdu` for each of its `apdus`.
pub(super) fn job<'a>(fields: impl Iterator<Item = (&'a str, &'a str)>) -> Result<Job> {
    let (mut members, mut apdus) = (Vec::new(), Vec::new());
    for (name, text) in fields {
        let value = match name {
            "apdu" => {
                apdus.push(text);
                continue;
            }
            "erase" | "uid" | "drop" | "permanent" | "wait" | "grace" | "tries" => {
                text.parse().ok().filter(|value: &Value| !value.is_null())
            }
            _ => None,
        };
        members.push((name.to_owned(), value.unwrap_or_else(|| text.into())));
    }
    members.push(("apdus".to_owned(), apdus.into()));
    job_file::add_all(Job::new(), &members)
}

pub(super) struct Hooked<'a>(pub(super) Option<Hook<'a>>);

impl Hooked<'_> {
    fn ask(&mut self, stage: &'static str, uid: Option<Uid>) -> Result<Fields> {
        match &mut self.0 {
            Some(hook) => hook(stage, uid).ok_or(Error::vetoed("the program's callback said no")),
            None => Ok(Fields::default()),
        }
    }
}

impl Hooks for Hooked<'_> {
    fn personalize(&mut self, card: &mut CardInside<'_>, uid: Option<Uid>) -> Result<()> {
        let more = self.ask("personalize", uid)?;
        if more.iter().next().is_none() {
            return Ok(());
        }
        card.encode(&job(more.iter())?)
    }

    fn commit(&mut self, uid: Option<Uid>) -> Result<()> {
        self.ask("commit", uid).map(drop)
    }

    fn revoke(&mut self, uid: Option<Uid>) -> Result<()> {
        self.ask("revoke", uid).map(drop)
    }
}
