//! The simulated KYT machines.

mod cards;
mod every_command;
mod faults;
mod link;
mod mechanism;
mod models;
mod strict;

use card_core::{Transport, drive, hex};
use card_sim::Sim;
use card_sim::kyt::KytMachine;
use kyt_proto::command::Raw;
use kyt_proto::{Command, ErrorCode, Host, Model, ReplyError};

fn bytes(text: &str) -> Vec<u8> {
    hex::parse(text, &mut [0; 256]).unwrap().to_vec()
}

/// A code and hex data, such as `C31 0003`.
fn raw(text: &str) -> Raw {
    let (code, data) = text.split_at(3);
    Raw::new(code.parse().unwrap(), &bytes(data)).unwrap()
}

/// A machine and a host, on a perfect line.
struct Bench {
    sim: Sim<KytMachine>,
    host: Host,
}

impl Bench {
    fn new(model: Model) -> Self {
        Self::with(KytMachine::new(model))
    }

    fn with(machine: KytMachine) -> Self {
        Self {
            host: Host::new(machine.model()),
            sim: Sim::new(machine),
        }
    }

    fn run<C: Command>(&mut self, command: &C) -> Result<C::Reply, ErrorCode> {
        let model = self.host.model();
        self.host.start(self.sim.now(), command).unwrap();
        match command.parse_reply(model, drive(&mut self.host, &mut self.sim).unwrap()) {
            Ok(reply) => Ok(reply),
            Err(ReplyError::Refused(code)) => Err(code),
            Err(error) => panic!("{error}"),
        }
    }

    /// Runs lines of `COMMAND > REPLY`, where the reply is hex data or `!` and an error code.
    #[track_caller]
    fn script(&mut self, script: &str) {
        for line in script
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty())
        {
            let (command, expected) = line.split_once('>').unwrap_or((line, ""));
            let found = match self.run(&raw(command)) {
                Ok(data) => hex::Hex(data.as_bytes()).to_string(),
                Err(code) => format!("!{:04X}", code.number()),
            };
            assert_eq!(
                found,
                expected.replace(' ', ""),
                "{line} on the {}",
                self.host.model()
            );
        }
    }
}
