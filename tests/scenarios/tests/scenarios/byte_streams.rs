//! Frames and streaming decoders of both protocols, under the same properties.

use card_core::{Code, Frame, Item};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// Bytes that mean something to a decoder turn up far more often than by chance.
fn tricky_byte() -> impl Strategy<Value = u8> + Clone {
    let special = prop::sample::select(&[0, 0, 1, 2, 3, 4, 5, 6, 0x10, 0x15, 0x18, 0xF2][..]);
    prop_oneof![3 => special, 1 => any::<u8>()]
}

/// Records an item, joining a run of noise that came in several.
fn record(items: &mut Vec<(String, Vec<u8>)>, item: Item<'_>) {
    let name = match item {
        Item::Noise(_) => "Noise".to_owned(),
        _ => format!("{item:?}"),
    };
    match items.last_mut() {
        Some((last, bytes)) if *last == name && name == "Noise" => bytes.extend(item.bytes()),
        _ => items.push((name, item.bytes().to_vec())),
    }
}

macro_rules! stream_tests {
    ($module:ident, $protocol:ident) => {
        mod $module {
            use $protocol::{Decoder, frame};

            use super::*;

            pub(super) fn encoded(payload: &[u8]) -> Vec<u8> {
                let frame = Frame::new(Code::new(*b"C11"), payload);
                frame::encode(frame, &mut [0; frame::MAX_LEN]).unwrap().to_vec()
            }

            fn decode(mut input: &[u8], sizes: &[usize]) -> Vec<(String, Vec<u8>)> {
                let (mut decoder, mut items) = (Decoder::new(), Vec::new());
                for &size in sizes.iter().cycle() {
                    let Some((chunk, rest)) = input.split_at_checked(size) else { break };
                    decoder.feed(chunk, |item| record(&mut items, item));
                    input = rest;
                }
                decoder.feed(input, |item| record(&mut items, item));
                decoder.finish(|item| record(&mut items, item));
                items
            }

            /// The items in `input` and their lengths, which must not depend on the chunking.
            pub(super) fn outline(input: &[u8]) -> String {
                let items = decode(input, &[1]);
                assert_eq!(items, decode(input, &[usize::MAX]));
                let kind = |name: &str| name.split([' ', ',']).next().unwrap().to_owned();
                let parts: Vec<_> = items.iter().map(|(name, bytes)| format!("{} {}", kind(name), bytes.len())).collect();
                parts.join("; ")
            }

            fn stream() -> impl Strategy<Value = Vec<u8>> {
                let frame = vec(tricky_byte(), 0..40).prop_map(|payload| encoded(&payload));
                let cut = (frame.clone(), 1..40_usize).prop_map(|(frame, at)| frame[..at.min(frame.len())].to_vec());
                vec(prop_oneof![frame, cut, vec(tricky_byte(), 0..6)], 0..12).prop_map(|parts| parts.concat())
            }

            #[test]
            fn a_frame_of_every_length_is_reported_with_its_last_byte() {
                let mut decoder = Decoder::new();
                for length in (0..300).chain([frame::MAX_TEXT_LEN - 3]) {
                    let bytes = encoded(&vec![0x06; length]);
                    let mut found = Vec::new();
                    for (index, byte) in bytes.iter().enumerate() {
                        decoder.feed(&[*byte], |item| found.push((index + 1, item.bytes().to_vec())));
                        assert_eq!(decoder.is_mid_frame(), found.is_empty());
                    }
                    assert_eq!(found, [(bytes.len(), bytes)]);
                }
            }

            #[test]
            fn the_longest_damaged_frame_leaves_room_to_look_ahead() {
                let mut input = encoded(&vec![0; frame::MAX_TEXT_LEN - 3]);
                input.pop();
                input.extend(encoded(b""));
                assert!(outline(&input).ends_with(&format!(" {}; Frame(C11 {}", frame::MAX_LEN - 1, encoded(b"").len())));
            }

            #[test]
            fn a_pause_ends_noise() {
                let (mut decoder, mut items) = (Decoder::new(), Vec::new());
                decoder.feed(b"x", |_| {});
                decoder.finish(|_| {});
                decoder.feed(&[0x06], |item| items.push(format!("{item:?}")));
                assert_eq!(items, ["Control(ACK)"]);
                decoder.feed(&encoded(b"")[..4], |_| {});
                assert_eq!(format!("{decoder:?}"), "Decoder(4 bytes held)");
            }

            proptest! {
                #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..ProptestConfig::default() })]

                #[test]
                fn any_chunking_gives_the_same_items_and_all_bytes(input in stream(), sizes in vec(1..30_usize, 1..8)) {
                    let items = decode(&input, &sizes);
                    prop_assert_eq!(&items, &decode(&input, &[usize::MAX]));
                    prop_assert_eq!(items.into_iter().flat_map(|(_, bytes)| bytes).collect::<Vec<_>>(), input);
                }

                #[test]
                fn a_frame_after_noise_is_found(noise in vec(tricky_byte(), 0..60), payload in vec(any::<u8>(), 0..40)) {
                    let frame = encoded(&payload);
                    let items = decode(&[&noise[..], &frame].concat(), &[7]);
                    prop_assert_eq!(&items.last().unwrap().1, &frame);
                }

                #[test]
                fn any_single_bit_error_is_caught(payload in vec(any::<u8>(), 0..40)) {
                    let bytes = encoded(&payload);
                    prop_assert_eq!(frame::parse(&bytes).unwrap().0.payload(), &payload[..]);
                    for bit in 0..bytes.len() * 8 {
                        let mut damaged = bytes.clone();
                        damaged[bit / 8] ^= 1 << (bit % 8);
                        prop_assert!(frame::parse(&damaged).is_err());
                    }
                }
            }
        }
    };
}

stream_tests!(kyt, kyt_proto);
stream_tests!(crt310, crt310_proto);

#[test]
fn kyt_control_characters_count_only_between_frames() {
    let frame = kyt::encoded(b"\x06\x15\x01");
    let with = |at: usize, byte| [&frame[..at], &[byte], &frame[at + 1..], &[0x15]].concat();
    let controls = "Control(ACK) 1; Control(NAK) 1; Control(ENQ) 1; Control(CAN) 1";
    assert_eq!(kyt::outline(b"\x06\x15\x05\x18"), controls);
    assert_eq!(
        kyt::outline(&[b"x\x06", &frame[..], b"\x06"].concat()),
        "Noise 2; Frame(C11 13; Control(ACK) 1"
    );
    assert_eq!(kyt::outline(&with(0, 0x41)), "Noise 14");
    assert_eq!(
        kyt::outline(&with(6, 0x41)),
        "BadFrame(BadChecksum 13; Control(NAK) 1"
    );
    // A length of 3 puts the end of the frame inside its data.
    assert_eq!(kyt::outline(&with(3, 3)), "BadFrame(BadEnd 10; Noise 4");
    assert_eq!(
        kyt::outline(&[&frame[..7], &frame].concat()),
        "BadFrame(BadEnd 7; Frame(C11 13"
    );
    assert_eq!(kyt::outline(&frame[..11]), "BadFrame(Incomplete 11");
    assert_eq!(kyt::outline(&frame[..4]), "Noise 4");
}

#[test]
fn dle_eot_takes_both_its_bytes() {
    assert_eq!(
        crt310::outline(b"\x10\x04\x06"),
        "Control(DLE 2; Control(ACK) 1"
    );
    assert_eq!(crt310::outline(b"\x10\x06"), "Noise 2");
    assert_eq!(crt310::outline(b"\x05"), "Noise 1");
    assert_eq!(crt310::outline(b"\x10"), "Noise 1");
}
