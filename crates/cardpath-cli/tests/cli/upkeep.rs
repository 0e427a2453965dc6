//! The verbs for settings, stored keys and other kinds of card, and the warnings.

use crate::common::play;
use serde_json::json;

#[test]
#[rustfmt::skip]
fn a_reader_is_set_up_and_looked_at() {
    let none = || json!({});
    play("sim:crt310", &[
        ("capabilities", 0, json!({ "dispenses": false, "reads_tracks": [1, 2, 3], "writes_tracks": [], "sams": 4 })),
        ("initialize", 0, none()),
        ("initialize --on-power-down leave", 2, none()),
        ("initialize --on-power-down leave --on-power-up eject --count-captures on", 0, json!({ "occupied_sams": [1, 2, 3, 4] })),
        ("config capture-limit 20", 0, json!({ "capture_limit": 20 })),
        ("config capture-limit 1000", 2, none()),
        ("config jitter on", 0, json!({ "jitter": true })),
        ("entry front --require-mag", 0, none()),
        ("entry rear --require-mag", 2, json!({ "message": "from the front" })),
        ("detect", 0, json!({ "contact": "t1" })),
        ("sensors", 0, json!({ "active": ["capture"] })),
        ("read --activation emv --no-heartbeat", 0, json!({ "card": "presented" })),
        ("chip deactivate", 0, none()),
        ("chip warm-reset", 1, json!({ "code": "65" })),
        ("mifare write-page --page 2 00000000", 2, none()),
        ("mifare read --block 4 --key aes-a:00112233445566778899AABBCCDDEEFF", 2, json!({ "message": "MIFARE Plus" })),
    ]);
}

#[test]
#[rustfmt::skip]
fn a_second_try_expects_the_card_of_the_first() {
    let before = || json!({ "balance_before": 1000, "uid": "04A1B2C3" });
    play("sim:crt310", &[
        ("mifare debit --block 5 250 --expect-balance 1000 --expect-uid 04a1b2c3", 0, before()),
        ("mifare debit --block 5 250 --expect-balance 1250", 1, before()),
        ("mifare credit --block 5 250 --expect-uid 04A1B2C4", 1, before()),
    ]);
}

#[test]
fn a_wait_past_the_machine_s_own_capture_is_warned_of() {
    let warning =
        "the machine captures the card by itself after 30 s; `config capture-time` changes that";
    play(
        "sim:cim1000",
        &[(
            "issue --wait 60",
            0,
            json!({ "warning": warning, "card": "taken-or-captured" }),
        )],
    );
}

#[cfg(unix)]
mod served {
    use card_sim::card::{Card, Plus, SecurityLevel, Ultralight};
    use card_sim::crt310::{Crt310Reader, Customer};
    use card_sim::kyt::{KytMachine, Place};
    use card_sim::{Sim, Simulated};
    use cardpath::{Framing, KytModel, Position};

    use super::*;
    use crate::common::Served;

    #[allow(clippy::unwrap_used)]
    fn serve(device: impl Simulated + Send + 'static) -> String {
        let mut pty = io_serial::Pty::open().unwrap();
        let path = pty.path().to_owned();
        std::thread::spawn(move || Sim::new(device).serve(&mut pty));
        path
    }

    #[test]
    #[rustfmt::skip]
    fn a_relative_keeps_keys_and_bits() {
        let sim = Served::start("cim1000 --reading other-number");
        let warning = "the machine's number is not that of the CIM-1000, so its commands may differ; --model silences this";
        play(&sim.1, &[
            ("dispense --to mag", 0, json!({ "warning": warning })),
            ("mag write-binary 1e5a", 0, json!({})),
            ("mag read-binary", 0, json!({ "data": "1E5A" })),
            ("mifare store-keys --sector 1 --key-a A0A1A2A3A4A5 --key-b FFFFFFFFFFFF", 0, json!({})),
            ("mifare read --block 4 --key a:stored", 1, json!({ "trouble": "wrong-key" })),
        ]);
    }

    #[test]
    fn a_plus_card_is_personalized() {
        let mut machine = KytMachine::new(KytModel::Cim1000);
        let card = Card::new().with_plus(Plus::new([1, 2, 3, 4].into(), SecurityLevel::Zero));
        machine.put_card(card, Place::Inside(Position::Rf));
        let key = "AB".repeat(16);
        let personalize = format!(
            "mifare plus personalize 9000={key} 9001={key} 9003={key} 9004={key} --permanent"
        );
        let authenticate = format!("mifare plus authenticate --level 1 --key aes-a:{key}");
        play(
            &serve(machine),
            &[
                (
                    "mifare plus personalize 9000=AB",
                    2,
                    json!({ "message": "the data of entry 1" }),
                ),
                (&authenticate, 1, json!({ "code": "0B" })),
                (&personalize, 0, json!({})),
                (&authenticate, 0, json!({})),
            ],
        );
    }

    #[test]
    #[rustfmt::skip]
    fn an_ultralight_keeps_its_pages_and_a_chip_its_power() {
        let mut reader = Crt310Reader::new(Framing::Serial);
        let card = Card::new().with_ultralight(Ultralight::new([4, 1, 2, 3, 4, 5, 6])).with_chip(card_sim::card::Chip::t1());
        reader.put_inside(Customer::new(card));
        play(&serve(reader), &[
            ("mifare write-page --page 5 CAFEF00D", 0, json!({})),
            ("mifare read-pages --page 4", 0, json!({ "data": "00000000CAFEF00D0000000000000000" })),
            ("detect", 0, json!({ "contactless": "ultralight" })),
            ("chip reset --activation iso-5v", 0, json!({})),
            ("chip warm-reset", 0, json!({})),
        ]);
    }
}
