//! A workspace that builds the releases' tests and examples against today's crates.
//!
//! Each package of a release that has any gets a new manifest, made from what Cargo says of the old
//! one. No source file changes. All releases share the workspace, so today's crates are built once.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde_json::{Map, Value, json};

use crate::Release;

/// The test program that holds, as modules, those that were a single file. It saves linking each.
pub(crate) const MERGED: &str = "merged";

/// A package, as `cargo metadata` describes it.
#[derive(Deserialize)]
pub(crate) struct Package {
    pub(crate) name: String,
    edition: String,
    manifest_path: PathBuf,
    /// `None` if any registry may have it.
    publish: Option<Vec<String>>,
    features: Map<String, Value>,
    dependencies: Vec<Dependency>,
    targets: Vec<Target>,
}

#[derive(Deserialize)]
struct Dependency {
    name: String,
    req: String,
    features: Vec<String>,
    uses_default_features: bool,
}

#[derive(Deserialize)]
struct Target {
    name: String,
    kind: Vec<String>,
    src_path: PathBuf,
}

impl Package {
    pub(crate) fn is_published(&self) -> bool {
        self.publish.is_none()
    }

    /// Its folder, from the root of the release's source.
    pub(crate) fn folder(&self, release: &Release) -> &Path {
        let folder = self.manifest_path.parent().unwrap();
        folder.strip_prefix(release.path("source")).unwrap()
    }

    /// What the names of its targets start with in the workspace, where all must differ.
    pub(crate) fn prefix(&self, release: &Release) -> String {
        format!("v{}-{}--", release.version().replace('.', "-"), self.name)
    }

    fn targets(&self, kind: &str) -> impl Iterator<Item = &Target> {
        self.targets
            .iter()
            .filter(move |target| target.kind.iter().any(|own| own == kind))
    }

    fn has_library(&self) -> bool {
        self.targets("lib")
            .chain(self.targets("rlib"))
            .next()
            .is_some()
    }

    fn has_programs(&self) -> bool {
        self.targets("test")
            .chain(self.targets("example"))
            .next()
            .is_some()
    }
}

/// The packages of the release.
pub(crate) fn packages(release: &Release) -> Vec<Package> {
    let output = Command::new("cargo")
        .args(["metadata", "--format-version=1", "--no-deps"])
        .current_dir(release.path("source"))
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    let mut metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    serde_json::from_value(metadata["packages"].take()).unwrap()
}

/// Writes the manifests. `folder` has a copy of each release's source, named after its version.
pub(crate) fn write(folder: &Path, releases: &[PathBuf]) {
    let mut members = Vec::new();
    for release in releases {
        let release = Release(release);
        let packages = packages(&release);
        // The fuzzers' oracles look into the crates further than their API goes.
        let is_wanted = |package: &&Package| {
            package.has_programs() && !package.folder(&release).starts_with("fuzz")
        };
        for package in packages.iter().filter(is_wanted) {
            let member = folder
                .join(release.version())
                .join(package.folder(&release));
            let manifest = [
                header(package, &release, folder),
                dependencies(package, &packages),
                targets(package, &release, &member),
            ];
            fs::write(member.join("Cargo.toml"), manifest.join("\n")).unwrap();
            members.push(member);
        }
    }
    let manifest = format!(
        "[workspace]\nresolver = \"3\"\nmembers = {}\n",
        json!(members)
    );
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::copy(
        crate::checkout().join("Cargo.lock"),
        folder.join("Cargo.lock"),
    )
    .unwrap();
}

/// Every feature is on, so that every test is compiled.
fn header(package: &Package, release: &Release, workspace: &Path) -> String {
    let features: Vec<_> = package
        .features
        .keys()
        .filter(|name| *name != "default")
        .collect();
    let mut text = format!(
        "[package]
name = \"{prefix}tests\"
edition = \"{edition}\"
workspace = {workspace}
autolib = false
autobins = false
autotests = false
autoexamples = false
autobenches = false

[lints.rust]
warnings = \"allow\"

[features]
default = {default}
",
        prefix = package.prefix(release),
        edition = package.edition,
        workspace = json!(workspace),
        default = json!(features),
    );
    for feature in features {
        writeln!(text, "{feature} = []").unwrap();
    }
    text
}

/// The package's own crate and its dependencies of every kind. A published crate is today's, and
/// must still have each feature that the release gave it.
fn dependencies(package: &Package, packages: &[Package]) -> String {
    let mut text = "[dependencies]\n".to_owned();
    let named = |name: &str| {
        package
            .dependencies
            .iter()
            .filter(|each| each.name == name)
            .collect::<Vec<_>>()
    };
    for other in packages
        .iter()
        .filter(|other| other.is_published() && other.has_library())
    {
        if other.name == package.name || !named(&other.name).is_empty() {
            let path = json!(crate::checkout().join("crates").join(&other.name));
            let features: Vec<_> = other.features.keys().collect();
            writeln!(
                text,
                "{} = {{ path = {path}, features = {} }}",
                other.name,
                json!(features)
            )
            .unwrap();
        }
    }
    let mut foreign: BTreeSet<_> = package.dependencies.iter().map(|each| &each.name).collect();
    foreign.retain(|name| packages.iter().all(|other| other.name != **name));
    for name in foreign {
        // A crate may be both a dependency and a dev-dependency, with other features.
        let uses = named(name);
        let features: Vec<_> = uses.iter().flat_map(|each| &each.features).collect();
        let has_defaults = uses.iter().any(|each| each.uses_default_features);
        writeln!(
            text,
            "{name} = {{ version = {}, default-features = {has_defaults}, features = {} }}",
            json!(uses[0].req),
            json!(features),
        )
        .unwrap();
    }
    text
}

fn targets(package: &Package, release: &Release, member: &Path) -> String {
    let prefix = package.prefix(release);
    let path_of = |target: &Target| {
        let folder = package.manifest_path.parent().unwrap();
        json!(target.src_path.strip_prefix(folder).unwrap())
    };
    let table = |header: &str, name: &str, path: Value| {
        format!("{header}\nname = \"{name}\"\npath = {path}\n")
    };
    let mut tables = Vec::new();
    // The library of a package that is not published is support for its tests.
    for library in package.targets("lib").filter(|_| !package.is_published()) {
        tables.push(table("[lib]", &library.name, path_of(library)) + "test = false\n");
    }
    for example in package.targets("example") {
        tables.push(table(
            "[[example]]",
            &format!("{prefix}{}", example.name),
            path_of(example),
        ));
    }
    let mut modules = String::new();
    for test in package.targets("test") {
        // A test with a folder of its own names its modules from `crate`, so it must stay a root.
        if test.src_path.ends_with("main.rs") {
            tables.push(table(
                "[[test]]",
                &format!("{prefix}{}", test.name),
                path_of(test),
            ));
        } else {
            writeln!(
                modules,
                "#[path = {}]\nmod {};",
                path_of(test),
                test.name.replace('-', "_")
            )
            .unwrap();
        }
    }
    if !modules.is_empty() {
        let file = format!("{MERGED}.rs");
        write_if_changed(&member.join(&file), &modules);
        tables.push(table("[[test]]", &format!("{prefix}{MERGED}"), json!(file)));
    }
    tables.join("\n")
}

/// Cargo builds again whatever has a newer file.
fn write_if_changed(path: &Path, text: &str) {
    if fs::read_to_string(path).ok().as_deref() != Some(text) {
        fs::write(path, text).unwrap();
    }
}
