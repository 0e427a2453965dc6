//! The command lines of `cases.txt` and `files.txt`.

/// The cases of the verbs.
pub const VERBS: &str = include_str!("../cases.txt");
/// The cases of job files, key files and tables.
pub const FILES: &str = include_str!("../files.txt");

/// Command lines that run in order on one device.
#[derive(Debug)]
pub struct Session {
    /// Such as `cim1000-served`.
    pub name: String,
    /// An address, the arguments of `cardpath sim`, or `rig MODEL STOCK`.
    pub device: String,
    /// The arguments of each run.
    pub lines: Vec<String>,
}

/// The sessions of [`VERBS`] or [`FILES`].
pub fn sessions(cases: &str) -> Vec<Session> {
    let mut sessions = Vec::new();
    for section in cases.split("\n[").skip(1) {
        let (head, body) = section.split_once('\n').unwrap();
        let (name, head) = head.split_once("] ").unwrap();
        let (models, device) = head.split_once(": ").unwrap();
        sessions.extend(models.split(' ').map(|model| {
            Session {
                name: format!("{model}-{name}"),
                device: device.replace("MODEL", model),
                lines: crate::lines(body)
                    .map(|line| line.replace("MODEL", model))
                    .collect(),
            }
        }));
    }
    sessions
}
