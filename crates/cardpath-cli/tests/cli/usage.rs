//! No complaint about the arguments repeats one of them.

use std::process::Command;

/// What every secret holds, so that a part of one is found too.
const MARK: &str = "7391";
/// A track of each kind, a key, and numbers that fit 64 and 16 bits.
const SECRETS: [&str; 5] = [
    "%B47391^DOE/J?",
    "473915=2512",
    "a:A07391A3A4A5",
    "4739100000000000",
    "7391",
];

/// The exit code, and all that was printed.
fn run(arguments: &[&str]) -> (Option<i32>, String) {
    // Some options make a file of the name that they are given.
    let folder = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("usage");
    std::fs::create_dir_all(&folder).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_cardpath"))
        .current_dir(folder)
        .env("CARDPATH_DEVICE", "sim:cim1000")
        .args(arguments)
        .output()
        .unwrap();
    let text = [output.stdout, output.stderr].concat();
    (output.status.code(), String::from_utf8(text).unwrap())
}

/// Runs the line with each secret in the place of `@`, and returns how many were refused.
fn refusals(line: &str) -> usize {
    let is_refused = |secret: &&str| {
        let line = line.replace('@', secret);
        let (exit, text) = run(&line.split_whitespace().collect::<Vec<_>>());
        assert!(exit != Some(2) || !text.contains(MARK), "{line}\n{text}");
        exit == Some(2)
    };
    SECRETS.into_iter().filter(is_refused).count()
}

/// Puts secrets after `verb`, and after each option and verb that its help lists.
fn walk(verb: &str) -> usize {
    let (_, help) = run(&format!("{verb} -h").split_whitespace().collect::<Vec<_>>());
    let mut refused = refusals(&format!("{verb} @")) + refusals(&format!("{verb} @ @ @ --@"));
    for section in help.split("\n\n") {
        let is_shared = section.starts_with("Options for all");
        let entries = section
            .lines()
            .skip(1)
            .filter(|line| !line.starts_with("       "));
        for entry in entries {
            let mut words = entry.split_whitespace();
            if section.starts_with("Commands:") {
                let name = words.next().filter(|name| *name != "help");
                refused += name.map_or(0, |name| walk(&format!("{verb} {name}")));
            } else if !section.starts_with("Example")
                && (!is_shared || verb == " status")
                && let Some(option) = words.take(2).find(|word| word.starts_with("--"))
                // Given a count that it can use, this never ends.
                && (verb, option) != (" watch", "--count")
            {
                refused += refusals(&format!("{verb} {option}=@"));
            }
        }
    }
    refused
}

#[test]
#[ignore = "a search; `.ci/run searches` runs it"]
fn no_verb_or_option_repeats_what_it_is_given() {
    let refused = walk("");
    assert!(refused > 800, "only {refused} lines were refused");
}

#[test]
fn nor_do_the_slips_that_get_past_the_first_check() {
    for line in [
        "issue --track1 %B1^DOE/JOHN @",
        "issue --key a: @",
        "issue --key-file @",
        "issue --block 4=@",
        "issue --value @=@",
        "issue --json -@",
        "mag write --track @",
        "mag write --track 2 x@",
        "mifare write --block 4 @",
        "mifare debit --block 4 -- -@",
        "mifare set-keys --sector 1 --key-a x@ --key-b @",
        "chip apdu x@",
        "raw C31 x@",
        "status --trace @/@",
        "status --device sim:@",
        "help @",
    ] {
        assert_eq!(refusals(line), SECRETS.len(), "{line}");
    }
}

#[test]
fn the_message_still_says_where_and_why() {
    for (line, expected) in [
        ("issue --key a: A0A1A2A3A4A5 --uid", &["<argument 4>"][..]),
        ("issue --trakc2 1", &["<argument 2>", "'--track2'"]),
        ("isue", &["<argument 1>", "'issue'"]),
        (
            "mag write --track 12=34 x",
            &["<argument 4>", "--track", "1, 2 or 3"],
        ),
        (
            "issue --track2 1 --leftover x",
            &["<argument 5>", "leave, eject, capture"],
        ),
        ("status --baud 0", &["--baud", "it is not in 1.."]),
        ("issue --track2", &["a value is required for '--track2"]),
        ("issue --key-file nowhere", &["--key-file: No such file"]),
    ] {
        let (_, text) = run(&line.split(' ').collect::<Vec<_>>());
        assert!(
            expected.iter().all(|part| text.contains(part)),
            "{line}\n{text}"
        );
    }
}
