//! Logs in layouts that the reader has to work out.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use super::*;

/// Whether the host sent it, and its bytes.
type Burst = (bool, Vec<u8>);

const EXCHANGE: &str = ">Z99 ACK ENQ <Z99 ACK";

/// An exchange for each piece of data, in bursts of at most `most` bytes.
fn traffic(data: &[Vec<u8>], most: usize) -> Vec<Burst> {
    let exchange = |data: &Vec<u8>| {
        [
            (true, kyt(b"Z99", &[&[9], &data[..data.len() / 3]].concat())),
            (false, vec![6]),
            (true, vec![5]),
            (false, kyt(b"Z99", &[&[0, 0, 1], &data[..]].concat())),
            (true, vec![6]),
        ]
    };
    let cut = |(sent, bytes): Burst| -> Vec<_> {
        bytes
            .chunks(most)
            .map(|part| (sent, part.to_vec()))
            .collect()
    };
    data.iter().flat_map(exchange).flat_map(cut).collect()
}

/// Fills in `template` for each burst. `{A/B}` is A for what the host sent, and else B.
fn lay_out(template: &str, bursts: &[Burst]) -> String {
    let line = |(index, (sent, bytes)): (usize, &Burst)| {
        let each = |spell: &dyn Fn(u8) -> String| {
            bytes.iter().map(|&byte| spell(byte)).collect::<String>()
        };
        let text = |other: &dyn Fn(u8) -> String| {
            each(&|byte| match byte {
                b' '..=b'~' => char::from(byte).to_string(),
                _ => other(byte),
            })
        };
        let field = |name: &str| match name {
            "hex" => spaced(bytes),
            "padded" => format!("{:<48}", spaced(bytes).to_lowercase()),
            "packed" => Hex(bytes).to_string(),
            "dashed" => spaced(bytes).replace(' ', "-"),
            "commas" => spaced(bytes).replace(' ', ","),
            "0x" => each(&|byte| format!("{byte:#04x}, "))
                .trim_end_matches(", ")
                .to_owned(),
            "escaped" => each(&|byte| format!("\\x{byte:02x}")),
            "octal" => each(&|byte| match byte.is_ascii_alphabetic() {
                true => char::from(byte).to_string(),
                false => format!("\\{byte:o}"),
            }),
            "dots" => text(&|_| ".".to_owned()),
            "names" => text(&|byte| format!("[^{}]", byte % 10)),
            "n" => (index + 3).to_string(),
            "len" => bytes.len().to_string(),
            "offset" => format!(
                "{:08X}",
                bursts[..index]
                    .iter()
                    .map(|burst| burst.1.len())
                    .sum::<usize>()
            ),
            "clock" => format!("10:15:02.{:06}", index * 40),
            "secs" => format!("{:.6}", index as f64 * 4e-5 - 1e-4),
            _ => name.split('/').nth(usize::from(!sent)).unwrap().to_owned(),
        };
        let parts = template.split(['{', '}']).enumerate();
        parts
            .map(|(index, part)| {
                if index % 2 == 0 {
                    part.to_owned()
                } else {
                    field(part)
                }
            })
            .collect::<String>()
            + "\n"
    };
    bursts.iter().enumerate().map(line).collect()
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn the_layouts_of_sniffers_are_read_without_a_warning() {
    let data = [
        b"12 06 15 \xC2>\x94 CAFE 0123456789=2512".to_vec(),
        b"15".to_vec(),
        vec![6; 20],
        vec![],
        b"Error".to_vec(),
    ];
    let mut wrong = Vec::new();
    for template in [
        "{TX/RX} <Buffer {hex}>",
        "[{clock}]{发→◇/收←◆}{hex} {□/}",
        "[2026-01-06 {clock}] {→/←} text\nHEX:{hex}",
        "[06/01/2026 10:15:02] {Written/Read} data (COM3)\t\n    {padded}  {dots}\t",
        "{n}\t0.00002172\tkiosk.exe\tIRP_MJ_{WRITE/READ}\tSerial0\tSUCCESS\tLength {len}: {hex} \t",
        "1991  {clock} {write/read}(3, \"{escaped}\", 512) = {len}",
        "{write/read}(3, \"{octal}\", 512) = {len}\nwrite(1, \"done\", 4) = 4",
        "  27  {OUT/IN }    {padded}  {dots}         {n}.1.0",
        "{>/<}  {padded} | {names}",
        "2026-12-21 {clock}: {host/machine}\n{offset}\t{padded}\t{dots}",
        "{clock}  INFO | tracer | {Send/Recv} data:\n  0000 | {padded} | {dots}",
        "{>/<} 2026/01/06 {clock}  length={len} from={n} to={n}\n {padded} {dots}\n--",
        "{n} {hex}",
        "{secs},{0x},,,checked",
        "{-10/10},5000;{hex};;",
        "{Tx/Rx}:0000{n}-{hex}",
        "{n}-{n} uart-1: {hex}",
        "{n};{secs};{TX/RX};{len};{packed}",
        "{n},{secs},{commas}",
        "{clock} [{n}] DEBUG Port - {request/answer} ({len}): {dashed}\n{clock} [{n}] INFO Kiosk - issued 15 cards",
        "{Sent/Received} {len} bytes:\n{0x}",
        "{TX/RX} [{len}]:\n{hex}",
        "{hex}\n{Sent/Received} {len} bytes",
        "{secs} {TX/RX}   {offset}  {padded} {dots}",
    ] {
        for most in [1, 3, 16] {
            let found = told(lay_out(template, &traffic(&data, most)));
            if found != [EXCHANGE; 5].join(" ") {
                wrong.push(format!("{template} by {most}: {found}"));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn what_looks_like_data_and_is_not_used_is_told() {
    for (log, expected) in [
        (
            "TX @\nretries: 15\nRX 06\ncards: 18",
            ">C11 ACK ! 2 lines, from line 2 on, were not used",
        ),
        (
            "TX @\nraw: @",
            ">C11 >C11 ! 1 line, line 2, was read as more traffic",
        ),
        ("TX @ RX 06", ">C11 ! 1 line, line 1, was not used"),
        (
            "TX @\nUID: 04 A1 B2 C3 D4 E5 06",
            ">C11 ! 1 line, line 2, was not used",
        ),
        (
            "TX @\nRX Length 50: 01 00 00 2B 02 4D\nTX Length 1: 06",
            ">C11 bad6 ACK ! 1 line, line 2, was cut short by the tool",
        ),
        (
            "0.1,@,Error\n0.2,06,",
            ">C11 ACK ! 1 line, line 1, was marked with a parity",
        ),
        (
            r#"read(3, "\1\0\0+\2M31"..., 512) = 50"#,
            "refused: line 1: column 10 starts a string that the tool cut short",
        ),
    ] {
        let found = told(log.replace('@', C11));
        assert!(found.starts_with(expected), "{log}: {found}");
    }
}

#[test]
fn a_file_without_a_good_frame_has_no_control_characters() {
    for (file, expected) in [
        ("TX 05\nRX 06\n15", "ENQ ACK NAK"),
        (
            "06\nAA BB\n15",
            "noise1 noise2 noise1 ! no frame checks out",
        ),
        (
            "\x06\0\0\x02\u{7F}\x15",
            "noise1 noise4 noise1 ! no frame checks out",
        ),
        (
            "15 0.1 host > 1.5.2 USB 64 URB_INTERRUPT out",
            "refused: this seems to be a list of USB packets",
        ),
        (
            "Time [s],Value\n0.1,'1'\n0.2,'0'",
            "refused: this seems to be a logic analyzer's",
        ),
    ] {
        let found = told(file);
        assert!(
            found.starts_with(expected) && found.contains('!') == expected.contains('!'),
            "{file}: {found}"
        );
    }
}

#[test]
fn a_layout_may_start_late_or_change() {
    let bursts = traffic(&vec![b"1234".to_vec(); 6], 16);
    let ruler = spaced(&Vec::from_iter(0..16));
    assert_eq!(told(format!("Offset(h) {ruler}\n00000000  {C11}")), ">C11");
    let log = "starting up, step 7 of many\n".repeat(5000)
        + &lay_out("{n} {TX/RX} {hex}", &bursts)
        + &lay_out("{TX/RX} port: {packed}", &bursts);
    assert_eq!(told(log), [EXCHANGE; 12].join(" "));
}

fn template() -> impl Strategy<Value = String> {
    let column = select(vec![
        "{n}",
        "{len}",
        "{offset}",
        "{clock}",
        "{secs}",
        "[{clock}]",
        "2026-01-06",
        "06-05-15",
        "{TX/RX}",
        "{>/<}",
        "{ask/answer}",
        "COM15",
        "DEBUG",
        "[{len}]",
        "len={len}",
        "{n}:",
        "{n}.",
        "tcp://kiosk:4001",
        "Port # {n}",
        "Dec 18",
        "27.2",
    ]);
    let data = select(vec![
        "{hex}",
        "{padded}",
        "{packed}",
        "{dashed}",
        "{commas}",
        "{0x}",
        "[{hex}]",
        "HEX:{hex}",
        "b'{escaped}'",
        "\"{octal}\"",
    ]);
    let tail = select(vec![
        "",
        "",
        "  {dots}",
        " |{dots}|",
        " | {names}",
        "\t{len}",
        " ({len} bytes)",
        "  OK",
        ".",
        " # {n}",
        ",{n}",
        "  {dots}  {n}",
        " {TX/RX}",
    ]);
    let below = select(vec![
        "",
        "",
        "",
        "\n",
        "\nissued 15 cards",
        "\n{clock} waiting",
        "\nstate: {n}",
        "\nBytes {written/read}: {len}",
        "\n-----",
    ]);
    let gap = select(vec![" ", "  ", "\t", ",", ";", " | "]);
    (
        vec(column, 0..4),
        gap,
        select(vec!["", "", "", "\n"]),
        data,
        tail,
        below,
    )
        .prop_map(|(columns, gap, heading, data, tail, below)| {
            let columns: String = columns
                .iter()
                .map(|column| format!("{column}{gap}"))
                .collect();
            [&columns, heading, data, tail, below].concat()
        })
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn any_layout_gives_the_traffic_a_warning_or_a_refusal(
        template in template(),
        data in vec(prop_oneof![vec(any::<u8>(), 0..40), vec(select(b"0156 A".to_vec()), 0..40)], 1..4),
        most in select(vec![1, 2, 5, 16, 16, 99]),
    ) {
        let log = lay_out(&template, &traffic(&data, most));
        let found = told(&log);
        let is_told = found.starts_with("refused") || found.contains('!');
        prop_assert!(is_told || found == vec![EXCHANGE; data.len()].join(" "), "{}\n{}", found, log);
    }
}

#[test]
fn a_column_after_a_text_of_spaces_is_no_data() {
    let log = lay_out("HEX:{hex}  {dots}  {n}", &traffic(&[vec![b' '; 12]], 2));
    assert_eq!(told(log), EXCHANGE);
}

#[test]
fn a_control_character_between_columns_of_numbers_is_not_dropped() {
    let log = lay_out(
        "{offset}  {ask/answer}  06-05-15  {hex},{n}",
        &traffic(&[b"123456789".to_vec()], 16),
    );
    assert_eq!(told(log), EXCHANGE);
}

#[test]
fn punctuation_and_addresses_hide_no_data() {
    for log in [
        "Sent @.\nReceived 06.",
        "TX @!\nRX 06!",
        "tcp://kiosk:4001 TX @\ntcp://kiosk:4001 RX 06",
        "TX //kiosk/pipe @\nRX //kiosk/pipe 06 // 15",
        "Port # 2 TX @\nPort # 2 RX 06 # 15",
        "TX @=20\n=20\nRX 06=20",
        "TX @\nBytes read: 1\nRX 06",
        "Sent: @\nRX: 06",
        "TX @\nreceived 06",
        "Bytes sent: @\nBytes received: 06",
        "TX @\nwaiting for ACK\ncard in gate\nRX 06 ACK",
        "\\x01\\x00\\x00\\x03\\x02C11\\x03A # status\n\\x06 // 15",
        "b'\\x01\\x00\\x00\\x03\\x02C11\\x03A' # status\nb'\\x06' # 15",
    ] {
        assert_eq!(told(log.replace('@', C11)), ">C11 ACK", "{log}");
    }
    let late = format!("TX {C11}\nRX 06\nTX tcp://kiosk {C11}");
    assert_eq!(told(late), ">C11 ACK >C11");
}

#[test]
fn a_count_or_another_spelling_is_told_and_not_read() {
    for line in [
        "Bytes read: 15",
        "Bytes to read: 15",
        "received 18",
        "RX <NAK>",
        "RX 1 byte: [ACK]",
        "<DLE><EOT>",
        "RX AQAAAwJDMTEDQQ==",
        "RX ...06",
        "RX /06",
    ] {
        let found = told(format!("TX {C11}\n{line}\nRX 06"));
        let expected = ">C11 ACK ! 1 line, line 2, was not used";
        assert!(found.starts_with(expected), "{line}: {found}");
    }
    let found = told(format!("write {C11}\nBytes read: 15\nread 06"));
    assert!(found.starts_with(">C11 ACK ! 1 line, line 2"), "{found}");
}

#[test]
fn a_row_of_characters_under_a_dump_gives_no_mark() {
    let dump = r"0000000  01  00  00  03  02  52  33  31
        001  \0  \0 003 002   R   3   1
0000010  03  52
        003   R
0000012";
    let found = told(dump);
    assert!(found.starts_with(">R31"), "{found}");
}
