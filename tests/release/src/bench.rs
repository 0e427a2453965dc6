//! The device and the folder in which a session's command lines run.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::machine::State;
use crate::outcome::Outcome;
use crate::rig::Rig;

/// A device, and a new folder to run in.
#[derive(Debug)]
pub struct Bench {
    folder: TempDir,
    address: String,
    server: Option<Child>,
    rig: Option<Rig>,
}

impl Bench {
    /// Sets up a session's `device`. If that is a `cardpath sim`, `binary` serves it.
    pub fn new(binary: &Path, device: &str) -> Self {
        let mut bench = Self {
            folder: TempDir::new().unwrap(),
            address: device.to_owned(),
            server: None,
            rig: None,
        };
        match device.split(' ').collect::<Vec<_>>()[..] {
            ["sim", ..] => {
                let mut command = bench.command(binary, device);
                let server = bench.server.insert(command.spawn().unwrap());
                let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
                let started = Outcome::new(0, &lines.next().unwrap().unwrap());
                let path = started.objects[0]["path"].as_str();
                bench.address = path.expect("`sim` gives its path").to_owned();
            }
            ["rig", model, stock] => {
                let rig = bench.rig.insert(Rig::start(model, stock));
                bench.address.clone_from(&rig.address);
            }
            _ => {}
        }
        bench
    }

    /// The folder in which commands run.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Copies `file` into that folder.
    pub fn add(&self, file: &Path) {
        fs::copy(file, self.folder().join(file.file_name().unwrap())).unwrap();
    }

    /// The command for one line. `binary` is an absolute path.
    pub fn command(&self, binary: &Path, line: &str) -> Command {
        let mut command = Command::new(binary);
        command
            .current_dir(self.folder())
            .env_remove("CARDPATH_CODE")
            .args(["--json", "--device", &self.address])
            .args(line.split(' '))
            .stdout(Stdio::piped());
        command
    }

    /// The cards after a run, if the device is a rig.
    pub fn inspect(&self) -> Option<State> {
        self.rig.as_ref().map(Rig::inspect)
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if let Some(server) = &mut self.server {
            let _ = server.kill().and_then(|()| server.wait());
        }
    }
}
