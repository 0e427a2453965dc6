//! The capture readers under generated input.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;

/// KYT traffic: frames with any data, control characters, noise and cut frames.
fn traffic() -> impl Strategy<Value = Vec<u8>> {
    let frame = || vec(any::<u8>(), 0..90).prop_map(|data| kyt(b"R12", &data));
    let piece = prop_oneof![
        frame(),
        Just(vec![6]),
        vec(any::<u8>(), 1..9),
        frame().prop_map(|frame| frame[..frame.len() / 2].to_vec())
    ];
    vec(piece, 0..12).prop_map(|pieces| [bytes(C11), pieces.concat()].concat())
}

fn dump(data: &[u8], row: impl Fn(usize, &[u8], String) -> String) -> String {
    let text = |row: &[u8]| {
        row.iter()
            .map(|&byte| {
                if matches!(byte, b' '..=b'~') {
                    byte as char
                } else {
                    '.'
                }
            })
            .collect()
    };
    data.chunks(16)
        .enumerate()
        .map(|(index, bytes)| row(index * 16, bytes, text(bytes)) + "\n")
        .collect()
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn every_byte_is_accounted_for_in_any_chunking(data in traffic(), chunk in 1..40_usize) {
        let decoder = Decoder::new().protocol(card_trace::decode::Protocol::Kyt);
        let whole = decode(&decoder, &data[..]).unwrap();
        prop_assert_eq!(whole.iter().map(|event| event.length).sum::<u64>(), data.len() as u64);
        prop_assert_eq!(decode(&decoder, Trickle(&data, chunk)).unwrap(), whole);
    }

    #[test]
    fn a_frame_after_noise_is_found(noise in vec(any::<u8>(), 0..200)) {
        for frame in [C11, C10] {
            let found = events([noise.clone(), bytes(frame)].concat());
            prop_assert_eq!(found.last().unwrap().kind, Kind::Command);
        }
    }

    #[test]
    fn any_data_survives_any_spelling(data in prop_oneof![vec(any::<u8>(), 0..120), vec(b'0'..=b'3', 0..120), vec(prop::sample::select(b" |.A\\x#".to_vec()), 0..120)], width in 1..20_usize) {
        let frame = kyt(b"Z99", &[&[9], &data[..]].concat());
        let log = |spell: &dyn Fn(&[u8]) -> String| frame.chunks(width).map(|part| format!("12:00:01.000 TX {}\n", spell(part))).collect::<String>();
        for text in [
            dump(&frame, |at, row, text| format!("{at:08x}: {:<39}  {text}", row.chunks(2).map(|pair| Hex(pair).to_string()).collect::<Vec<_>>().join(" "))),
            dump(&frame, |at, row, text| format!("{at:08x}  {:<48}  |{text}|", row.chunks(8).map(spaced).collect::<Vec<_>>().join("  "))),
            dump(&frame, |at, row, text| format!("{at:04x}   {:<47}   {text}", spaced(row))),
            dump(&frame, |_, row, text| format!("RX {:<47}   {text}", spaced(row))),
            log(&spaced),
            log(&|part| Hex(part).to_string()),
            log(&|part| spaced(part).replace(' ', "-")),
            log(&|part| spaced(part).replace(' ', ":")),
            log(&|part| format!("b'{}'", part.iter().map(|byte| format!("\\x{byte:02x}")).collect::<String>())),
            frame.chunks(width).map(|part| Hex(part).to_string() + "\n").collect(),
        ] {
            let found = decode(&Decoder::new(), text.as_bytes()).map(|found| (found.len(), found[0].code, found[0].length));
            prop_assert_eq!(found.map_err(|error| error.to_string()), Ok((1, "Z99".parse().ok(), frame.len() as u64)), "{}", text);
        }
    }

    #[test]
    fn no_file_panics_or_puts_a_control_code_in_the_output(
        name in prop::sample::select(vec!["session.bin", "session.xxd", "session.hexdump-C", "session.xxd-i", "usbmon.pcap", "usbpcap.pcapng", "ftdi.pcapng", "issue.trace", "empty-stacker.trace"]),
        edits in vec((any::<prop::sample::Index>(), prop_oneof![any::<u8>(), prop::sample::select(b"\n *:0x\\(<1".to_vec())]), 0..12),
        line in "([0-9a-fA-F]{1,4}|[ :.,*#<>()\\[\\]'\n-]|TX|\\\\x|0x|len|bytes|12:00:01){0,30}",
    ) {
        let mut file = fixture(name);
        for (index, byte) in edits {
            *index.get_mut(&mut file) = byte;
        }
        for input in [&file, line.as_bytes()] {
            let lines = match decode(&Decoder::new().show_card_data(true), input) {
                Ok(events) => events.iter().map(Event::to_string).collect(),
                Err(error) => error.to_string(),
            };
            prop_assert!(lines.bytes().all(|byte| matches!(byte, b' '..=b'~')));
            let _ = card_trace::trace::Replay::from_reader(input);
        }
    }
}
