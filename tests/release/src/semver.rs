//! Running `cargo-semver-checks` on each library of a release.

use std::path::Path;
use std::process::Command;

use cardpath_release::exceptions::Finding;
use cardpath_release::paths_in;

use crate::Release;

/// Compares each crate that the release has rustdoc's JSON for with its namesake in `today`.
pub(crate) fn compare(release: &Release, today: &Path) -> Vec<Finding> {
    let compare = |old: &Path| compare_crate(old, &today.join(old.file_name().unwrap()));
    let crates = paths_in(&release.path("doc"));
    crates.iter().flat_map(|old| compare(old)).collect()
}

fn compare_crate(old: &Path, new: &Path) -> Vec<Finding> {
    let name = old.file_stem().unwrap().to_str().unwrap().replace('_', "-");
    let output = Command::new("cargo-semver-checks")
        .args(["semver-checks", "--color=never", "--release-type=minor"])
        .arg("--baseline-rustdoc")
        .arg(old)
        .arg("--current-rustdoc")
        .arg(new)
        .output()
        .unwrap();
    if output.status.success() {
        return vec![(name, Ok(()))];
    }
    let report = String::from_utf8_lossy(&output.stdout);
    let finding = |failure: &str| {
        let (lint, _) = failure.split_once(':').unwrap();
        let (_, items) = failure.split_once("Failed in:\n").unwrap();
        let items: Vec<_> = items
            .lines()
            .map(str::trim)
            .take_while(|item| !item.is_empty())
            .collect();
        (format!("{name}: {lint}"), Err(items.join("; ")))
    };
    let findings: Vec<_> = report.split("--- failure ").skip(1).map(finding).collect();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(!findings.is_empty(), "{name} was not compared: {errors}");
    findings
}
