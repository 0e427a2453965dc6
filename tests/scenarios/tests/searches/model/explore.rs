//! Visits every state, those that take fewer faults first.

use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::devices::Device;
use super::host::{Hosts, Link};
use super::judge::Breach;
use super::world::{Event, Kinds, World};

/// An event in the state with the number `from`.
#[derive(Clone, Copy)]
struct Step {
    from: u32,
    event: Event,
}

/// A way to break a rule, with as few faults as can do that.
pub(super) struct Story {
    pub(super) faults: usize,
    steps: Vec<Step>,
}

impl fmt::Display for Story {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "with {} faults:", self.faults)?;
        self.steps.iter().try_for_each(|step| match step.event {
            Event::Fault(fault) => writeln!(f, "  ! {fault:?}"),
            event => writeln!(f, "    {event:?}"),
        })
    }
}

pub(super) struct Findings {
    pub(super) states: usize,
    pub(super) breaches: BTreeMap<Breach, Story>,
}

/// How a state was first reached.
struct Visit {
    from: Option<Step>,
    /// Whether the walk is still among the states that follow from it.
    is_open: bool,
}

struct Explorer<'a, L, D> {
    hosts: &'a mut Hosts<L>,
    numbers: HashMap<u64, usize, FixedState>,
    visits: Vec<Visit>,
    faults: usize,
    /// The states that take `faults` faults, if more are to follow.
    level: Option<Vec<(usize, World<D>)>>,
    breaches: BTreeMap<Breach, Story>,
}

/// Tries every order of events with up to `most_faults` faults.
pub(super) fn explore<L: Link, D: Device>(
    hosts: &mut Hosts<L>,
    device: D,
    kinds: Kinds,
    most_faults: usize,
) -> Findings {
    let mut explorer = Explorer {
        hosts,
        numbers: HashMap::default(),
        visits: Vec::new(),
        faults: 0,
        level: Some(Vec::new()),
        breaches: BTreeMap::new(),
    };
    explorer.visit(World::new(device), None);
    while let Some(level) = explorer.level.take() {
        explorer.faults += 1;
        explorer.level = (explorer.faults < most_faults).then(Vec::new);
        for (number, world) in level {
            let mut faults = world.faults(explorer.hosts);
            faults.retain(|&fault| kinds.includes(fault));
            for fault in faults {
                explorer.follow(number, &world, Event::Fault(fault));
            }
        }
    }
    Findings {
        states: explorer.visits.len(),
        breaches: explorer.breaches,
    }
}

impl<L: Link, D: Device> Explorer<'_, L, D> {
    fn follow(&mut self, number: usize, world: &World<D>, event: Event) {
        let from = number.try_into().unwrap();
        let step = Some(Step { from, event });
        let mut next = world.clone();
        match next.apply(event, self.hosts) {
            Ok(()) => self.visit(next, step),
            Err(breach) => self.report(breach, step),
        }
    }

    /// Visits `world`, and all that follows from it with no further fault.
    fn visit(&mut self, world: World<D>, from: Option<Step>) {
        let fingerprint = FixedState::default().hash_one(&world);
        let number = self.visits.len();
        let known = *self.numbers.entry(fingerprint).or_insert(number);
        if known != number {
            if self.visits[known].is_open {
                self.report(Breach::Endless, from);
            }
            return;
        }
        self.visits.push(Visit {
            from,
            is_open: true,
        });
        for event in world.events(self.hosts) {
            self.follow(number, &world, event);
        }
        self.visits[number].is_open = false;
        if let Some(level) = &mut self.level {
            level.push((number, world));
        }
    }

    fn report(&mut self, breach: Breach, last: Option<Step>) {
        self.breaches.entry(breach).or_insert_with(|| {
            let before = |step: &Step| self.visits[step.from as usize].from;
            let mut steps: Vec<_> = std::iter::successors(last, before).collect();
            steps.reverse();
            Story {
                faults: self.faults,
                steps,
            }
        });
    }
}
