//! The first release's traces, played to the command lines that made them.

use std::io;
use std::ops::ControlFlow;
use std::process::ExitCode;

use cardpath::decode::{Decoder, Kind};
use cardpath::trace::Replay;
use cardpath_release::exceptions::judge;
use cardpath_release::outcome::Outcome;
use cardpath_release::traces::{self, Fixture};
use clap::Parser;

use crate::args::{Cli, Verb};
use crate::context::Context;

fn play(fixture: &Fixture, replay: Replay) -> Result<(), String> {
    let start = ["cardpath", "--json", "--device", &fixture.device];
    let cli = Cli::try_parse_from(start.into_iter().chain(fixture.line.split(' ')))
        .map_err(|error| error.to_string())?;
    let (printed, stdout) = io::pipe().unwrap();
    let mut context = Context::new(cli.options);
    context.replay = Some(replay.clone());
    context.output.stdout = Box::new(stdout);
    let mut expected = fixture.outcome.clone();
    let result = match cli.verb {
        // This verb opens its address by itself, so the library's survey stands in for it.
        Verb::Check => {
            let facts = expected.objects[0]["facts"].take();
            expected.objects = vec![serde_json::json!({ "facts": facts })];
            let report = context.device().and_then(cardpath::Device::check);
            report.map(|report| crate::verbs::survey::facts(report.facts, &mut context.output))
        }
        verb => crate::verbs::run(verb, &mut context),
    };
    let exit = context.finish(result);
    let exit = (0..=u8::MAX).find(|&code| ExitCode::from(code) == exit);
    let found = Outcome::new(exit.unwrap().into(), &io::read_to_string(printed).unwrap());
    replay.finish().map_err(|error| error.to_string())?;
    expected.kept_by(&found)
}

fn play_all(checks: &[&str], comparison: fn(Replay) -> Replay) {
    let play = |fixture: Fixture| {
        let replay = Replay::from_reader(fixture.unmasked.as_bytes()).unwrap();
        let result = play(&fixture, comparison(replay));
        (fixture.name, result)
    };
    let results: Vec<_> = traces::load().into_iter().map(play).collect();
    if let Err(faults) = judge(traces::RELEASE, checks, &results) {
        panic!("\n{faults}\n");
    }
}

#[test]
fn they_replay() {
    play_all(&["replay"], |replay| replay);
}

#[test]
fn they_replay_exactly() {
    play_all(&["exact", "replay"], Replay::exact);
}

#[test]
fn they_decode_whole() {
    for fixture in traces::load() {
        let name = &fixture.name;
        let is_faulty = name.contains("-faulty");
        for trace in [&fixture.unmasked, &fixture.masked] {
            let trace = trace.trim_start();
            let mut events = Vec::new();
            let sink = |event: &cardpath::decode::Event| {
                events.push(event.clone());
                ControlFlow::Continue(())
            };
            Decoder::new().decode(trace.as_bytes(), sink).unwrap();
            for event in &events {
                let is_damage = matches!(event.kind, Kind::Noise | Kind::BadFrame);
                let is_unknown = event.name.as_deref() == Some("unknown command");
                assert!(is_faulty || !is_damage, "{name}: {event}");
                assert!(!is_unknown || name.contains(": raw "), "{name}: {event}");
            }
            // Each write that starts a frame is a command, on its own line.
            for (text, line) in trace.lines().zip(1..) {
                let is_frame = text.contains("> 01 00 ") || text.contains("> F2 0");
                let is_found = || {
                    let mut here = events.iter().filter(|event| event.line == Some(line));
                    here.any(|event| event.kind == Kind::Command)
                };
                assert!(!is_frame || is_found(), "{name}: {text}");
            }
        }
    }
}
