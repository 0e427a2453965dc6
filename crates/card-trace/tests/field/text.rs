//! Spellings, logs and dumps.

use card_trace::decode::Direction;

use super::*;

#[track_caller]
fn all(expected: &str, inputs: &[&str]) {
    let wrong: Vec<_> = inputs
        .iter()
        .map(|input| (input, seen(input)))
        .filter(|(_, found)| found != expected)
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn every_spelling_of_hex_reads_alike() {
    all(
        ">C11",
        &[
            C11,
            "01000003024331310341",
            "0100 0003 0243 3131 0341",
            "01 00 0003 02 433131 03 41",
            "01-00-00-03-02-43-31-31-03-41",
            "01:00:00:03:02:43:31:31:03:41",
            "01:00:00:03:02:43:31:\n31:03:41",
            "01,00,00,03,02,43,31,31,03,41",
            "01\t00\t00\t03\t02\t43\t31\t31\t03\t41",
            "[01][00][00][03][02][43][31][31][03][41]",
            "<01><00><00><03><02><43><31><31><03><41>",
            "01h 00h 00h 03h 02h 43H 31h 31h 03h 41h",
            "$01 $00 $00 $03 $02 $43 $31 $31 $03 $41",
            "0x01000003024331310341",
            "0x010x000x000x030x020x430x310x310x030x41",
            "uint8_t c11[10] = {0x1, 0x0, 0x00, 0x03, 0x02, 0x43, 0x31, 0x31, 0x03, 0x41}; // 10 bytes",
            "let c11: [u8; 10] = [0x01, 0x00, 0x00, 0x03, 0x02, 0x43, 0x31, 0x31, 0x03, 0x41];",
            "unsigned char a_bin[] = {\n  0x01, 0x00, 0x00, 0x03, 0x02, 0x43, 0x31, 0x31, 0x03,\n  0x41\n};\nunsigned int a_bin_len = 10;\n",
            r"\x01\x00\x00\x03\x02\x43\x31\x31\x03\x41",
            r"\x01 \x00 \x00 \x03 \x02 \x43 \x31 \x31 \x03 \x41",
            r"sent b'\x01\x00\x00\x03\x02C11\x03A' to COM3",
            r#"char c[] = "\x01\x00\x00\x03\x02" "C11\x03" "A";"#,
            "01\u{A0}00 00 03 02\u{2013}43 31 31 03 41",
            "01\n00\n00\n03\n02\n43\n31\n31\n03\n41\n",
        ],
    );
    all(
        ">C10",
        &[
            "f2 00 03 43 31 30 c5 2a",
            "0F2h, 00h, 03h, 43h, 31h, 30h, 0C5h, 2Ah",
            "F2 0003 433130 C52A",
        ],
    );
}

#[test]
fn times_offsets_lengths_and_remarks_are_never_data() {
    let lines = [
        "10:15:02 @",
        "10:15:02.120 TX @",
        "[10:15:02:120] TX: @",
        "10:15:02:12 TX @",
        "2026-01-06 05:06:15,006 DEBUG port 06 write @",
        "2026-01-06T05:06:15.123+01:00 > @",
        "01/06/2026 5:06:15 PM --> @",
        "06-05-15 05:06:15 TX @",
        "06-05-15 05:06:15 @",
        "Jan 06 05:06:15 kiosk app[1806]: @",
        "[   15.060518] @",
        "1767675975 @",
        "1767675975123 @",
        "1767675975.5 @",
        "000615 TX @",
        "0615: @",
        "15: @",
        "#06 @",
        "#DIV/0!,TX,@",
        "#NAME?;@",
        "#N/A\t@",
        "#TX 06\n@",
        "0006 ms @",
        "TX (10 bytes): @",
        "TX[10]: @",
        "TX len=10 @",
        "TX 10 bytes @",
        "TX 10 @",
        "TX:@",
        "COM3>>@",
        "→ @",
        "6,0.015,TX,\"@\"",
        "@ # 06",
        "@ // 06 15",
        "@ (10 bytes)",
        "@  read model",
        "@  .....C11.A",
        "@ |.....C11.A|",
        "@ 10:15:02",
        "C11 @",
        "@ C11",
        "\x1b[32mTX\x1b[0m @",
        "@ -> ok",
        "Kiosk 06, 15 Dec 2026\n@",
        "Baud: 9600\nDate: 2026-01-06\n-----\n@",
        "A bad cafe face\n@",
        "10:15:02 read timeout after 15 ms\n@",
        "10:15:02 Read 10 bytes\n@",
        "2026\u{5E74} log\n@",
        "10 cards issued\n@",
    ];
    let lines = lines.map(|line| line.replace('@', C11));
    all(">C11", &lines.each_ref().map(String::as_str));
}

#[test]
fn a_mark_and_a_time_hold_for_the_lines_below() {
    let log = "< 2026/01/06 17:06:15.250000  length=1 from=0 to=0\n 15\n5:06:16 PM TX 06\n";
    let found: Vec<_> = events(log)
        .iter()
        .map(|event| (event.line, event.direction, event.time.unwrap().to_string()))
        .collect();
    assert_eq!(
        found,
        [
            (Some(2), Some(Direction::ToHost), "17:06:15.250".into()),
            (Some(3), Some(Direction::ToDevice), "17:06:16.000".into())
        ]
    );
}

#[test]
fn labels_and_columns_hide_no_control_character() {
    for log in [
        "1.5 host: @\n2.5 machine: 06",
        "TX COM3: @\n2.5 RX COM3: 06",
        "1,5;TX;@\n2,5;RX;06",
        "@,TX,1.5\n06,RX,2.5",
        "1.5 32 \u{2103}, 50 um, @\n2.5 06",
    ] {
        let found = events(log.replace('@', C11));
        assert_eq!(
            (outline(&found), found[1].time.unwrap().to_string()),
            (">C11 ACK".into(), "2.500000".into()),
            "{log}"
        );
    }
}

#[test]
fn a_first_byte_that_happens_to_count_the_rest_is_data() {
    let frame = kyt(b"Z99", &bytes("09 10 F2 00 03 00 00 00 00 00"));
    assert_eq!(
        seen(format!(
            "TX {}\nTX {}",
            spaced(&frame[..9]),
            spaced(&frame[9..])
        )),
        ">Z99"
    );
}

#[test]
fn a_title_gives_no_mark_and_no_time() {
    let ack = &events(format!(
        "Read in the lobby at 10:15:02 today\nSaved 2026-01-06 10:15:02\n{C11} 06 05"
    ))[1];
    assert_eq!((ack.direction, ack.time), (Some(Direction::ToHost), None));
    assert_eq!(events("Sent in by the lobby\n06")[0].direction, None);
}

#[test]
fn what_is_ambiguous_is_refused_by_line_without_being_quoted() {
    for (line, cause) in [
        ("01 00 00 03 02 43 3 31 03 41", "odd number"),
        ("0100000302433131034", "odd number"),
        ("1 0 0 3 2 43 31 31 3 41", "odd number"),
        ("01 00 00 03 02 43 3G 31 03 41", "column 19 is not hex"),
        ("O1 00 00 03 02 43 31 31 03 41", "column 1 is not hex"),
        ("01 00 00 03 02 43 31 31 03 4l", "column 28 is not hex"),
        (
            "0615 01 00 00 03 02 43 31 31 03 41",
            "an offset, a time or data",
        ),
        ("fffffff2 00 03 43 31 30 ffffffc5 2a", "sign extended"),
        ("06:05:06", "a time or three bytes"),
        ("0000000 0001 0300 4302 3131 4103", "hexdump -C"),
        (r"\x01\x0", "escape"),
    ] {
        let message = seen(format!("title\r\n{C11}\r\n{line}\r\n"));
        assert!(
            message.starts_with("line 3: ") && message.contains(cause) && !message.contains("43"),
            "{line}: {message}"
        );
    }
    assert!(seen("just words\n").contains("no bytes in hex"));
    assert!(seen(b"\x1F\x8B\x08\0").contains("unpack"));
    assert_eq!(seen(""), "");
}

#[test]
fn encodings_and_line_ends_read_alike() {
    for end in ["\n", "\r\n", "\r"] {
        let text = format!("Caf\u{E9} log{end}TX {C11}{end}{end}RX 06");
        let marked = format!("\u{FEFF}{text}");
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        let latin = text.chars().map(|letter| letter as u8).collect();
        for file in [
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(&text, u16::to_le_bytes),
            marked.clone().into(),
            latin,
        ] {
            let events = decode(&Decoder::new(), Trickle(&file, 1)).unwrap();
            assert_eq!(
                (outline(&events), events[1].line),
                (">C11 ACK".into(), Some(4))
            );
        }
    }
    assert_eq!(seen(bytes(&format!("FF FE {C11}"))), "noise2 >C11");
}

/// The dumps were made from `session.bin` by the tools that they are named for.
#[test]
fn dumps_give_the_bytes_that_they_were_made_from() {
    let explained = |name: &str| -> Vec<_> {
        let events = decode(&Decoder::new().show_card_data(true), &fixture(name)[..]).unwrap();
        events.iter().map(Event::to_string).collect()
    };
    assert_eq!(
        seen(fixture("session.bin")),
        ">C11 ACK ENQ <C11 ACK >I22 ACK ENQ <I22 ACK >M33"
    );
    for tool in [
        "xxd",
        "xxd-a-g1-u",
        "xxd-p",
        "xxd-i",
        "hexdump-C",
        "od-Ax-tx1z",
        "od-tx1",
    ] {
        assert_eq!(
            explained(&format!("session.{tool}")),
            explained("session.bin"),
            "{tool}"
        );
    }
    let huge = "00000000  00 00 00 00  |....|\n*\nfffffff0\n";
    assert!(seen(huge).starts_with("line 3: a * stands for more"));
}

#[test]
fn a_line_may_be_longer_than_any_buffer() {
    let frame = bytes(C11);
    let each = |spell: fn(&u8) -> String| frame.iter().map(spell).collect::<String>();
    for unit in [
        each(|byte| format!("{byte:02X}")),
        each(|byte| format!("{byte:02X} ")),
        each(|byte| format!("{byte:02X}:")),
        each(|byte| format!("{byte:#04x}, ")),
        each(|byte| format!("\\x{byte:02x}")),
    ] {
        for prefix in ["", "TX ", "TX: "] {
            let summary = Decoder::new()
                .summarize(format!("{prefix}{}", unit.repeat(8000)).as_bytes())
                .unwrap();
            assert_eq!(
                Kind::ALL
                    .iter()
                    .map(|&kind| summary.count(kind))
                    .collect::<Vec<_>>(),
                [8000, 0, 0, 0, 0],
                "{prefix}{unit}"
            );
        }
    }
}
