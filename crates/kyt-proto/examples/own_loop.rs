//! Dispenses a card with `kyt-proto` alone, in a loop of the program's own, over a line that loses
//! the reply. The machine is a toy built from the same crate's device side.

use std::collections::VecDeque;
use std::error::Error;

use kyt_proto::command::{AnyCommand, Dispense, Position};
use kyt_proto::{
    Command, Control, Decoder, ErrorCode, Host, Instant, Item, Link, Model, Reply, ReplyError,
    frame,
};

const MODEL: Model = Model::Chm1800;

fn main() -> Result<(), Box<dyn Error>> {
    let mut machine = Machine {
        cards: 1,
        replies_to_lose: 1,
        ..Machine::default()
    };
    let (mut host, mut now) = (Host::new(MODEL), Instant::ZERO);
    let dispense = Dispense { to: Position::Rf };

    execute(&mut host, &mut machine, &mut now, &dispense)?;
    assert_eq!((machine.dispenses, machine.replies_to_lose), (1, 0));
    println!("the reply was lost, and one card was dispensed all the same");

    let Err(error) = execute(&mut host, &mut machine, &mut now, &dispense) else {
        return Err("an empty stacker gave a card".into());
    };
    assert_eq!(
        error.downcast_ref(),
        Some(&ReplyError::Refused(ErrorCode::STACKER_EMPTY))
    );
    println!("the next is refused: {error}");
    Ok(())
}

fn execute<C: Command>(
    host: &mut Host,
    port: &mut Machine,
    now: &mut Instant,
    command: &C,
) -> Result<C::Reply, Box<dyn Error>> {
    host.start(*now, command)?;
    loop {
        while let Some(bytes) = host.poll_transmit(*now) {
            port.write(bytes);
        }
        let Some(deadline) = host.poll_timeout() else {
            break;
        };
        // A real program reads its port until the deadline, and then reads its clock.
        match port.output.pop_front() {
            Some(bytes) => host.handle_input(*now, &bytes),
            None => *now = deadline,
        }
        host.handle_timeout(*now);
    }
    let reply = host.poll_event().ok_or("no command was started")??;
    Ok(command.parse_reply(MODEL, reply)?)
}

#[derive(Default)]
struct Machine {
    decoder: Decoder,
    output: VecDeque<Vec<u8>>,
    reply: Vec<u8>,
    cards: u32,
    dispenses: u32,
    replies_to_lose: u32,
}

impl Machine {
    fn write(&mut self, bytes: &[u8]) {
        self.decoder.feed(bytes, |item| match item {
            Item::Frame { frame, .. } => {
                let mut status = Ok(());
                if let Ok(AnyCommand::Dispense(_)) = AnyCommand::parse(MODEL, frame) {
                    self.dispenses += 1;
                    if self.dispenses > self.cards {
                        status = Err(ErrorCode::STACKER_EMPTY);
                    }
                }
                let mut buffer = [0; frame::MAX_LEN];
                let reply = Reply::new(frame.code(), status, &[]).encode(&mut buffer);
                self.reply = reply.unwrap_or_default().to_vec();
                self.output.push_back(Control::Ack.as_bytes().to_vec());
            }
            Item::Control(Control::Enq | Control::Nak) => {
                if self.dispenses > 0 && self.replies_to_lose > 0 {
                    self.replies_to_lose -= 1;
                } else {
                    self.output.push_back(self.reply.clone());
                }
            }
            _ => {}
        });
    }
}
