//! Takes a card in, reads a file from its chip, and gives it back. Then a card's answer is lost,
//! and the APDU is reported as unknown instead of being sent again.

use std::error::Error;
use std::time::Duration;

use cardpath::card_core::apdu::ResponseApdu;
use cardpath::card_sim::Sim;
use cardpath::card_sim::card::{Card, Chip};
use cardpath::card_sim::crt310::{Crt310Reader, Customer};
use cardpath::crt310_proto::ErrorCode;
use cardpath::{CardFate, Entry, Framing, Outcome, Reader};

const SELECT: [u8; 7] = [0x00, 0xA4, 0x00, 0x0C, 0x02, 0x01, 0x01];
const READ_ALL: [u8; 5] = [0x00, 0xB0, 0x00, 0x00, 0x00];

fn main() -> Result<(), Box<dyn Error>> {
    let card = Card::new().with_chip(Chip::t0().with_file(0x0101, b"season ticket"));
    let sim = Sim::new(Crt310Reader::new(Framing::Hid));
    sim.with(|device| device.add_customer(Customer::new(card)));
    // `Reader::open("hid")` for a real reader.
    let mut reader = Reader::new(sim.clone(), Framing::Hid);

    reader.accept(&Entry::new().wait(Duration::from_secs(30)))?;
    println!("ATR {}", reader.reset_chip()?);
    assert!(
        ResponseApdu::parse(&reader.transmit(&SELECT)?)?
            .status
            .is_success()
    );
    // A T=0 chip answers 6Cxx here, which `transmit` follows.
    let response = reader.transmit(&READ_ALL)?;
    let file = ResponseApdu::parse(&response)?;
    assert_eq!(file.data, b"season ticket");
    println!("read {} bytes, status {}", file.data.len(), file.status);

    let apdus_run = || sim.with(|device| Some(device.card()?.chip()?.apdus_run()));
    let before = apdus_run().ok_or("no chip")?;
    sim.with(|device| device.fail_after_next("transmit APDU", ErrorCode::CHIP_SILENT.into()))?;
    let error = reader.transmit(&SELECT).err().ok_or("no answer was lost")?;
    assert_eq!(
        (error.outcome(), apdus_run()),
        (Outcome::Unknown, Some(before + 1))
    );
    println!("{error}");

    assert_eq!(reader.hand_over(Duration::from_secs(10))?, CardFate::Taken);
    Ok(())
}
