//! Tables and job files, as people save them.

use std::io::{Cursor, Read, Write};

use cardpath::batch::{Batch, Options, write_report};
use cardpath::{Dispenser, Job, KytModel, Result, job_file};
use zip::write::SimpleFileOptions;

use super::rig::Folder;

const PLAIN: &str = "id,track2,value4\n007,0012=25,5\nZoë,34,\n";

fn content(job: &Job) -> Vec<u8> {
    let mut bytes = Vec::new();
    job.content(&mut |part| bytes.extend(part));
    bytes
}

fn batch(file: impl AsRef<[u8]>, encoding: Option<&str>) -> Result<Batch> {
    let mut options = Options::new(Job::new().drop_card());
    options.encoding = encoding.map(str::to_owned);
    Batch::read(file.as_ref(), options)
}

fn cards(file: impl AsRef<[u8]>, encoding: Option<&str>) -> Vec<(String, Vec<u8>)> {
    let mut batch = batch(file, encoding).unwrap();
    batch.check(None, None).unwrap();
    let jobs = batch.jobs().map(Result::unwrap);
    jobs.map(|(id, job)| (id.to_owned(), content(&job)))
        .collect()
}

fn faults(file: impl AsRef<[u8]>) -> Vec<String> {
    let mut batch = batch(file, None).unwrap();
    batch.check(Some(KytModel::Cim1000), None).unwrap_err();
    batch.faults().iter().map(ToString::to_string).collect()
}

#[track_caller]
fn assert_starts(found: &[String], expected: &[&str]) {
    let fits = found
        .iter()
        .zip(expected)
        .all(|(found, start)| found.starts_with(start));
    assert!(fits && found.len() == expected.len(), "{found:#?}");
}

/// A workbook whose style 1 has the format 000, and style 2 a date's.
fn workbook(rows: &[&str]) -> Vec<u8> {
    let rows: String = rows.iter().map(|row| format!("<row>{row}</row>")).collect();
    let sheet = format!("<worksheet><sheetData>{rows}</sheetData></worksheet>");
    let relation = |kind, target| {
        format!(
            r#"<Relationships><Relationship Id="r" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let styles = r#"<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000"/></numFmts>
        <cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/></cellXfs></styleSheet>"#;
    let book = r#"<workbook xmlns:r="r"><sheets><sheet name="S" r:id="r"/></sheets></workbook>"#;
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in [
        (
            "_rels/.rels",
            &*relation("officeDocument", "xl/workbook.xml"),
        ),
        ("xl/workbook.xml", book),
        (
            "xl/_rels/workbook.xml.rels",
            &relation("worksheet", "sheet.xml"),
        ),
        ("xl/styles.xml", styles),
        ("xl/sheet.xml", &sheet),
    ] {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn texts(cells: &[&str]) -> String {
    let cell = |text| format!(r#"<c t="inlineStr"><is><t>{text}</t></is></c>"#);
    cells.iter().map(cell).collect()
}

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let job = |json: &str| content(&job_file::read(json.as_bytes(), Job::new()).unwrap());
    let expected = [
        (
            "007".to_owned(),
            job(r#"{"track2": "0012=25", "value4": 5}"#),
        ),
        ("Zoë".to_owned(), job(r#"{"track2": "34"}"#)),
    ];
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let numbers = format!(
        r#"<c s="1"><v>7</v></c>{}<c><f>2+3</f><v>5</v></c>"#,
        texts(&["0012=25"])
    );
    let files: [Vec<u8>; _] = [
        PLAIN.into(),
        PLAIN.replace('ë', "e\u{308}").into(),
        format!("\u{FEFF}{}", PLAIN.replace('\n', "\r\n")).into(),
        PLAIN.replace('\n', "\r").into(),
        format!("sep=|\n{}", PLAIN.replace(',', "|")).into(),
        format!("Cards, May\n;;\n{};;\n\n", PLAIN.replace(',', ";")).into(),
        "Value 4,Note,\" ID \",TRACK_2\n 5 ,\"a,\nb\",=\"007\",;0012=25?\n,,Zoë,34".into(),
        utf16(
            &format!("\u{FEFF}{}", PLAIN.replace(',', "\t")),
            u16::to_le_bytes,
        ),
        utf16(PLAIN, u16::to_be_bytes),
        workbook(&[
            &texts(&["Cards"]),
            "",
            &texts(&["id", "track2", "value4"]),
            &numbers,
            &texts(&["Zoë", "34"]),
        ]),
    ];
    for (number, file) in files.iter().enumerate() {
        assert_eq!(cards(file, None), expected, "file {number}");
    }
    assert_eq!(
        cards("id, print\na, Hi", None),
        cards("id,print\na,Hi", None)
    );
    assert_ne!(
        cards("id,print\na, Hi", None),
        cards("id,print\na,Hi", None)
    );
    let latin = b"id,track2,value4,name\n007,0012=25,5,\xE9\nZo\xEB,34,\n";
    assert_eq!(cards(latin, Some("windows-1252")), expected);
    assert_starts(&faults(latin), &["row 3, column id: it is not ASCII"]);
}

#[test]
fn each_fault_has_its_row_and_column_and_no_content() {
    let table = "Title\n\nid;track2;block4;value4;value7;track9;ID\na;1,23457E+15\n\na;4929X\n;1\nb;;00;1.5;1\n\
        c;;000102030405060708090A0B0C0D0E0F;1\n\"\x1B[2J\"\nd;1;;;;;;2";
    let found = faults(table);
    assert_starts(
        &found,
        &[
            "row 3, column F: there is no track 9",
            "row 3, column G: there is a column named id already",
            "row 4, column track2: a spreadsheet has changed",
            "row 6, column id: row 4 has the same ID",
            "row 6, column track2: track 2 cannot hold",
            "row 7, column id: the ID is empty",
            "row 8, column block4: 16 bytes",
            "row 8, column value4: the amount is a whole number",
            "row 8, column value7: block 7 is a sector trailer",
            "row 9, column value4: block 4 is given twice",
            "row 10, column id: an ID cannot hold",
            "row 11, column H: it has no header",
        ],
    );
    let expected = [
        "row 2, column id: a spreadsheet has",
        "row 3, column id: this looks like a row of totals",
    ];
    assert_starts(&faults("id,value4\n1003.0,5\nTotal:,5"), &expected);
    assert!(!found.concat().contains("4929"));
    let cells = [
        r#"<c><v>1234567890123456</v></c>"#,
        r#"<c s="2"><v>45000</v></c>"#,
        "<c><f>A1</f><v/></c>",
    ];
    let [a, b, c] = [0, 1, 2].map(|row| texts(&[&row.to_string()]) + cells[row]);
    assert_starts(
        &faults(workbook(&[&texts(&["id", "track2"]), &a, &b, &c])),
        &[
            "row 2, column track2: a spreadsheet has changed",
            "row 3, column track2: it is a date",
            "row 4, column track2: its formula has no result",
        ],
    );
}

#[test]
fn a_file_that_is_no_table_or_too_large_is_refused() {
    let mut bomb = workbook(&[]);
    let directory = bomb
        .windows(4)
        .rposition(|bytes| bytes == b"PK\x01\x02")
        .unwrap();
    bomb[directory + 27] = 0x7F;
    for (file, expected) in [
        (&b"track2\n1"[..], "no header"),
        (b"id,track2\n\n", "no row"),
        (b"id,note\na,\"b\nc,d\n", "row 2: a quote is never closed"),
        (b"id,track2,name\na,1,Ada\0Lovelace", "zero byte"),
        (b"PK\x03\x04", "damaged"),
        (&bomb, "more than 256 MiB"),
    ] {
        let message = batch(file, None).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
    let endless = Batch::read(
        b"id\n".chain(std::io::repeat(b'1')),
        Options::new(Job::new()),
    );
    assert!(endless.unwrap_err().to_string().contains("64 MiB"));
}

#[test]
fn a_report_stays_text() {
    let folder = Folder::new();
    let mut batch = batch("id\nroom 1\n=1+1\n007\nMAR1\n\"a;@b\"", None).unwrap();
    let open = || Dispenser::open("sim:cim1000");
    batch.run(&mut folder.open(), "port", open, |_| {}).unwrap();
    let mut report = Vec::new();
    write_report(&batch.states(&folder.open()).unwrap(), &mut report).unwrap();
    let expected = "\u{FEFF}row,id,outcome,card,uid\n2,room 1,done,dropped,CA000001\n3,'=1+1,done,dropped,CA000002\n\
        4,'007,done,dropped,CA000003\n5,'MAR1,done,dropped,CA000004\n6,a;'@b,done,dropped,CA000005\n";
    assert_eq!(String::from_utf8(report).unwrap(), expected);
}

#[test]
fn a_bad_job_file_is_refused_without_its_content() {
    for (json, expected) in [
        (r#""4929""#, "one JSON object"),
        (r#"{"track2": "4929"} 4929"#, "line 1 column 20"),
        (r#"{"track2": 4929}"#, "track2: expected a string"),
        (
            r#"{"track2": "4929", "Track 2": "1"}"#,
            "track2: it is given twice",
        ),
        (
            r#"{"uid": true, "4929": 1}"#,
            "member 2: a job has no such member",
        ),
        (r#"{"lock1": "4929"}"#, "lock1: a lock is written"),
        (r#"{"apdus": ["00A4000C", "4929=90"]}"#, "apdus: APDU 2"),
        (r#"{"tries": 4929}"#, "tries: expected"),
        (
            r#"{"wait": 1, "drop": true}"#,
            "wait: it cannot go with drop",
        ),
    ] {
        let message = job_file::read(json.as_bytes(), Job::new())
            .unwrap_err()
            .to_string();
        assert!(
            message.contains(expected) && !message.contains("4929"),
            "{message}"
        );
    }
}
