//! The binary's field tools.

use std::fs;
use std::io::{Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};

const C11: &str = "01 00 00 03 02 43 31 31 03 41\n";

fn spawn(arguments: &str) -> Child {
    Command::new(env!("CARGO_BIN_EXE_cardpath"))
        .current_dir(env!("CARGO_TARGET_TMPDIR"))
        .args(arguments.split(' '))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

/// The exit code, the output and the errors.
fn run(arguments: &str, input: &str) -> (i32, String, String) {
    let mut child = spawn(arguments);
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (
        output.status.code().unwrap(),
        text(output.stdout),
        text(output.stderr),
    )
}

fn objects(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn fresh(name: &str) -> PathBuf {
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = fs::remove_file(&path);
    path
}

#[test]
fn decode_prints_lines_objects_or_counts() {
    let log = format!(
        "10:15:02.120 TX {C11}10:15:02.125 RX 06 AA\n10:15:03.000 TX 01 00 00 03 02 43 31 31 03 40\n"
    );
    let (code, text, _) = run("decode -", &log);
    assert_eq!(
        (code, text.lines().next().unwrap()),
        (0, "    1  10:15:02.120 > command   C11 read model")
    );
    assert!(!text.contains('\x1b') && text.lines().count() == 4);

    let lines = objects(&run("decode --json -", &log).1);
    assert_eq!(
        lines.iter().map(|line| &line["kind"]).collect::<Vec<_>>(),
        ["command", "control", "noise", "bad-frame"]
    );
    assert_eq!(
        [&lines[0]["code"], &lines[3]["found"], &lines[3]["expected"]],
        ["C11", "40", "41"]
    );
    for arguments in ["decode --summary -", "--json decode --summary -"] {
        assert_eq!(
            objects(&run(arguments, &log).1),
            [json!({ "command": 1, "reply": 0, "control": 1, "noise": 1, "bad-frame": 1 })]
        );
    }
}

#[test]
fn decode_refuses_bad_input_after_what_came_before() {
    let (code, text, _) = run("decode --json -", &format!("{C11}01 00 0\n"));
    let lines = objects(&text);
    assert_eq!(
        (code, &lines[0]["code"], &lines[1]["outcome"]),
        (2, &json!("C11"), &json!("invalid"))
    );
    assert!(lines[1]["message"].as_str().unwrap().contains("line 2"));
    for arguments in ["decode missing.log", "decode .", "decode --protocol x -"] {
        assert_eq!(run(arguments, "").0, 2, "{arguments}");
    }
}

#[test]
fn decode_warns_on_standard_error_of_lines_that_it_left_out() {
    for arguments in ["decode -", "decode --json -", "decode --summary -"] {
        let (code, text, errors) = run(arguments, &format!("{C11}retries: 15\n"));
        assert_eq!((code, text.lines().count()), (0, 1));
        assert!(errors.contains("1 line, line 2, was not used"), "{errors}");
    }
}

#[test]
fn check_names_a_relative_that_answers() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for mut line in listener.incoming().flatten() {
            let (mut heard, mut byte) = (Vec::new(), [0]);
            while line.read_exact(&mut byte).is_ok() {
                heard.extend(byte);
                if heard.ends_with(b"\xF2\x00\x00\x03C10\x03\xB0") {
                    let _ = line.write_all(b"\x06\xF2\x00\x00\x06P10020\x03\x94");
                }
            }
        }
    });
    let (code, _, message) = run(&format!("-d tcp:{address} -m crt310 check"), "");
    let name = "a CRT-571 or CRT-591 frame, which cardpath does not drive";
    assert!(code == 3 && message.contains(name), "{message}");
}

#[test]
fn decode_follows_a_live_pipe_and_ends_quietly_when_its_output_closes() {
    let mut child = spawn("decode -");
    let mut input = child.stdin.take().unwrap();
    input.write_all(C11.as_bytes()).unwrap();
    child
        .stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 20])
        .unwrap();
    while input.write_all(C11.as_bytes()).is_ok() {}
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn a_trace_is_masked_unless_asked_and_destroys_no_file() {
    let issue = "-d sim:cim1000 issue --track2 7777777777 --trace issue.trace";
    let path = fresh("issue.trace");
    assert_eq!(run(issue, "").0, 0);
    let first = fs::read_to_string(&path).unwrap();
    assert!(first.starts_with("cardpath-trace 1 masked\n") && !first.contains("37 37"));
    assert!(
        run("decode --summary issue.trace", "")
            .1
            .contains(r#""noise":0,"bad-frame":0"#)
    );

    let (code, _, message) = run(issue, "");
    assert!(
        code == 2 && message.contains("the file exists"),
        "{message}"
    );
    assert_eq!(fs::read_to_string(&path).unwrap(), first);

    fresh("issue.trace");
    assert_eq!(run("-d no-such-port status --trace issue.trace", "").0, 3);
    assert_eq!(run(&format!("{issue} --trace-unmasked"), "").0, 0);
    assert!(fs::read_to_string(&path).unwrap().contains("37 37 37"));

    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&fs::metadata(&path).unwrap()) & 0o777,
        0o600
    );

    let (code, _, log) = run("-vv -d sim:cim1000 dispense --trace no/such/folder", "");
    assert!(code == 2 && !log.contains("C12"), "{log}");
}

#[test]
fn each_log_level_adds_its_events_and_none_holds_card_data() {
    let log = |level| {
        let text = run(
            &format!("{level} -d sim:cim1000 issue --track2 7777777777"),
            "",
        )
        .2;
        assert!(
            !text.contains("7777777") && !text.contains("37 37"),
            "{text}"
        );
        ["code=M33", "> command   M33 write track", "4D 33 33 ** **"]
            .map(|part| text.contains(part))
    };
    assert_eq!(
        ["-v", "-vv", "-vvv"].map(log),
        [[true, false, false], [true, true, false], [true; 3]]
    );
}

#[test]
fn check_devices_and_completions_report() {
    let report = &objects(&run("--json -d sim:cdc1000 check", "").1)[0];
    assert_eq!(
        [&report["model"], &report["facts"][0]["verdict"]],
        ["cdc1000", "confirmed"]
    );
    assert!(objects(&run("--json devices", "").1)[0]["devices"].is_array());
    assert!(run("completions bash", "").1.contains("--show-card-data"));
}

#[cfg(unix)]
#[test]
fn check_says_what_to_try_when_nothing_answers() {
    let silent = io_serial::Pty::open().unwrap();
    let (code, _, message) = run(
        &format!("-d {} -m crt310 --baud 9600 check", silent.path()),
        "",
    );
    assert!(code == 3 && message.contains("DIP switches"), "{message}");
}

#[cfg(unix)]
#[test]
fn a_real_time_trace_with_detection_replays() {
    let mut sim = spawn("sim crt310");
    let mut port = String::new();
    std::io::BufRead::read_line(
        &mut std::io::BufReader::new(sim.stdout.as_mut().unwrap()),
        &mut port,
    )
    .unwrap();
    let path = fresh("serial.trace");
    let accepted = run(
        &format!(
            "-d {} accept --trace serial.trace --trace-unmasked",
            port.trim()
        ),
        "",
    );
    let checked = run(&format!("-d {} check", port.trim()), "");
    sim.kill().unwrap();
    sim.wait().unwrap();
    assert_eq!(accepted.0, 0);
    assert!(
        checked.1.contains("model: crt310\nbaud: 38400"),
        "{checked:?}"
    );

    let replay = cardpath::trace::Replay::open(path).unwrap();
    let device = cardpath::Device::replay(&replay, &cardpath::OpenOptions::new()).unwrap();
    device
        .into_reader()
        .unwrap()
        .accept(&cardpath::Entry::new())
        .unwrap();
    replay.finish().unwrap();
}

#[test]
fn every_verb_has_an_example() {
    let help = run("--help", "").1;
    let verbs = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let verbs: Vec<_> = verbs
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(verbs.len() > 20);
    let lacking: Vec<_> = verbs
        .into_iter()
        .filter(|&verb| {
            verb != "help" && !run(&format!("{verb} --help"), "").1.contains("\nExample")
        })
        .collect();
    assert_eq!(lacking, [""; 0]);
}
