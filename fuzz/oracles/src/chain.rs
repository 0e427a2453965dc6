//! APDU chaining against a reader that says anything.

use card_core::Frame;
use crt310_proto::Command;
use crt310_proto::chain::Chain;
use crt310_proto::command::Interface;

use crate::input::Input;
use crate::reference::{Format, Start};

/// The parts of the longest command, and the most parts of a response.
const MOST_STEPS: usize = 252 + 1024;

pub(crate) fn check(mut input: Input<'_>) {
    // The codes that send a whole APDU, a part and the last part, and that fetch more.
    let (interface, cm, [whole, part, last, fetch]) = input.pick(&[
        (Interface::Chip, b'I', *b"9567"),
        (Interface::Sam, b'I', *b"IEFG"),
        (Interface::Contactless, b'Z', *b"4567"),
    ]);
    let length = input.below(1100) + input.pick(&[0, 0, 0, 65_000]);
    let apdu: Vec<u8> = (0..=250).cycle().take(length).collect();
    let room = input.pick(&[65_538, 0, 2, 258, 600, 70_000]);
    let mut buffer = vec![0; room];
    let Ok(mut chain) = Chain::new(interface, &apdu, &mut buffer) else {
        return assert!(!(4..=65_544).contains(&length));
    };

    let (mut taken, mut given, mut delivered) = (Vec::<u8>::new(), Vec::new(), false);
    let (mut step, mut data, mut repeats) = (0, Vec::new(), 0);
    for _ in 0..=MOST_STEPS {
        let command = chain.command().expect("the chain ended without a word");
        let frame = command.encode(&mut [0; 512]).unwrap().to_vec();
        let Start::Frame(&[b'C', sent_cm, pm, ref piece @ ..], _) = Format::Crt310.read(&frame)
        else {
            panic!("the chain wrote no command");
        };
        assert!(sent_cm == cm && piece.len() <= 261);
        if delivered {
            assert_eq!(
                (pm, piece),
                (fetch, &[][..]),
                "the card got more than one APDU"
            );
        } else {
            let ending = if taken.is_empty() { whole } else { last };
            taken.extend(piece);
            delivered = taken == apdu;
            assert_eq!(pm, if delivered { ending } else { part });
        }
        assert_eq!(chain.reaches_card(), delivered);

        if repeats == 0 {
            (step, data) = (input.byte() % 16, input.run(260));
            repeats = input.pick(&[1, 2, 3, 249, 250, 251, 254, usize::MAX]);
        }
        repeats -= 1;
        let code = card_core::Code::new([b'P', cm, pm & 0xF0 | step]);
        let Ok(reply) = command.parse_reply(Frame::new(code, &[b"02", &data[..]].concat())) else {
            return;
        };
        given.extend(&data);
        let (asks_for_more, has_more, is_done) =
            (step == 7, step == 5, matches!(step, 3 | 4 | 6 | 9));
        let is_sound = given.len() <= room.min(65_538)
            && if delivered {
                has_more || (is_done && given.len() >= 2)
            } else {
                asks_for_more && data.is_empty()
            };
        if chain.handle_reply(&reply).is_err() {
            // Too many parts are the one limit that a sound reply can pass.
            assert!(!is_sound || has_more, "a sound reply was refused");
            return assert_eq!((chain.command(), chain.response()), (None, None));
        }
        assert!(is_sound, "a reply out of turn was taken");
        assert_eq!(chain.has_run(), delivered);
        assert_eq!(chain.response(), is_done.then_some(&given[..]));
        if is_done {
            return assert_eq!(chain.command(), None);
        }
    }
    panic!("the chain does not end");
}
