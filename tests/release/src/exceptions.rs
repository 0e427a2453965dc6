//! Judging a check's findings by `exceptions.txt`.

const LIST: &str = include_str!("../exceptions.txt");
const CHECKS: [&str; 8] = [
    "api", "skip", "semver", "cli", "files", "pcsc", "replay", "exact",
];

/// The name of something that was checked, and what differs if it does not hold.
pub type Finding = (String, Result<(), String>);

struct Exception<'a> {
    line: &'a str,
    releases: Vec<&'a str>,
    check: &'a str,
    pattern: &'a str,
}

impl<'a> Exception<'a> {
    /// Panics at a line that no check would ever look at.
    fn parse(line: &'a str) -> Self {
        let columns: Vec<_> = line.split(" | ").collect();
        let [releases, check, pattern, _reason] = columns[..] else {
            panic!("this is not RELEASES | CHECK | NAME | reason: {line}");
        };
        let releases: Vec<_> = releases.split(' ').collect();
        assert!(
            releases.iter().all(|release| is_listed(release)),
            "no such release: {line}"
        );
        assert!(CHECKS.contains(&check), "no such check: {line}");
        Self {
            line,
            releases,
            check,
            pattern,
        }
    }
}

fn is_listed(release: &str) -> bool {
    crate::lines(include_str!("../releases.txt"))
        .any(|line| line.split(' ').next() == Some(release))
}

fn exceptions<'a>(list: &'a str, release: &str, checks: &[&str]) -> Vec<Exception<'a>> {
    crate::lines(list)
        .map(Exception::parse)
        .filter(|exception| exception.releases.contains(&release))
        .filter(|exception| checks.contains(&exception.check))
        .collect()
}

/// Whether `api` is not to run the released test with this name.
pub fn is_skipped(release: &str, name: &str) -> bool {
    let skips = exceptions(LIST, release, &["skip"]);
    skips.iter().any(|skip| fits(skip.pattern, name))
}

/// Fails with the findings that no exception to `checks` excuses, and with the exceptions to the
/// first of them that excuse nothing.
pub fn judge(release: &str, checks: &[&str], findings: &[Finding]) -> Result<(), String> {
    let faults = faults(LIST, release, checks, findings);
    if faults.is_empty() {
        return Ok(());
    }
    Err(faults.join("\n"))
}

fn faults(list: &str, release: &str, checks: &[&str], findings: &[Finding]) -> Vec<String> {
    let mut faults = Vec::new();
    // To skip nothing is fine, but a check that finds nothing to check is broken.
    if findings.is_empty() && checks[0] != "skip" {
        faults.push(format!("{} checked nothing of {release}", checks[0]));
    }
    let mut unexcused: Vec<_> = findings
        .iter()
        .filter(|(_, result)| result.is_err())
        .collect();
    for exception in exceptions(list, release, checks) {
        let excuses = |(name, result): &Finding| result.is_err() && fits(exception.pattern, name);
        unexcused.retain(|finding| !excuses(finding));
        if exception.check == checks[0] && !findings.iter().any(excuses) {
            faults.push(format!(
                "this excuses nothing of {release}: {}",
                exception.line
            ));
        }
    }
    for (name, result) in unexcused {
        let fault = result.as_ref().unwrap_err();
        faults.push(format!("{release} | {} | {name} | {fault}", checks[0]));
    }
    faults
}

fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, pattern)) = pattern.split_once('*') else {
        return pattern == name;
    };
    name.strip_prefix(start).is_some_and(|name| {
        (0..=name.len()).any(|at| name.get(at..).is_some_and(|rest| fits(pattern, rest)))
    })
}

#[test]
fn an_exception_excuses_only_what_it_names() {
    let findings = [
        ("a: debit 1".to_owned(), Err("differs".to_owned())),
        ("a: status".to_owned(), Ok(())),
    ];
    let count = |list| faults(list, "0.1.0", &["exact", "replay"], &findings).len();
    assert_eq!(count(""), 1);
    assert_eq!(count("0.1.0 | exact | *: debit* | it reads back"), 0);
    assert_eq!(count("0.1.1 | exact | *: debit* | it reads back"), 1);
    assert_eq!(count("0.1.1 0.1.0 | replay | a: debit 1 | it was wrong"), 0);
    assert_eq!(count("0.1.0 | cli | a: debit 1 | it was wrong"), 1);
    assert_eq!(count("0.1.0 | exact | a: status | it holds"), 2);
}

#[test]
fn a_line_that_no_check_would_read_is_refused() {
    for line in [
        "0.1.0 | cli | a",
        "0.0.9 | cli | a | b",
        "0.1.0 | clii | a | b",
    ] {
        let parsed = std::panic::catch_unwind(|| Exception::parse(line));
        assert!(parsed.is_err(), "{line}");
    }
}
