//! One device shared by a watcher and by operations.

#![cfg(feature = "sim")]

use std::thread;
use std::time::Duration;

use cardpath::card_sim::kyt::KytMachine;
use cardpath::card_sim::{RealTime, Sim};
use cardpath::{Address, CardFate, Change, Dispenser, Job, KytModel, Model};

const LONG: Duration = Duration::from_secs(60);

#[test]
fn threads_sell_while_the_machine_is_watched() {
    let sim = Sim::new(KytMachine::new(KytModel::Cim1000).with_customer(Duration::from_secs(1)));
    let (machine, events) = Dispenser::new(sim.clone(), KytModel::Cim1000)
        .watch()
        .unwrap();
    thread::scope(|scope| {
        for machine in [machine.clone(), machine.clone(), machine] {
            scope.spawn(move || {
                machine.run(|machine| machine.issue(&Job::new().hand_over(LONG)).unwrap())
            });
        }
    });
    // The last handle is gone, so the events end.
    let cards: Vec<_> = events
        .iter()
        .filter_map(|event| event.change.card())
        .collect();
    assert_eq!(cards, ["presented", "taken"].repeat(3));
    assert_eq!(sim.with(|machine| machine.counts().out), 3);
}

#[test]
fn in_real_time_a_customer_acts_while_the_program_does_nothing() {
    let machine = KytMachine::new(KytModel::Chm1800).with_customer(Duration::from_millis(300));
    let port = RealTime::new(Sim::new(machine));
    let (machine, events) = Dispenser::new(port, KytModel::Chm1800).watch().unwrap();
    machine.run(|machine| machine.issue(&Job::new())).unwrap();
    while events.recv_timeout(LONG).unwrap().change != Change::Card(CardFate::Taken) {}
}

#[test]
fn a_simulator_in_real_time_has_an_address() {
    let address: Address = "SIM:crt310:Real-Time".parse().unwrap();
    assert_eq!(address, Address::RealTimeSim(Model::Crt310));
    assert_eq!(address.to_string(), "sim:crt310:realtime");
    assert!("sim:crt310:fast".parse::<Address>().is_err());
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn a_task_watches_while_another_sells_and_a_dropped_sale_harms_nothing() {
    let machine = cardpath::tokio::Dispenser::open("sim:chm1800:realtime")
        .await
        .unwrap();
    let (machine, mut events) = machine.watch().unwrap();
    let job = Job::new().leftover(cardpath::Leftover::Capture);
    let sale = async || machine.turn().await.issue(&job).await;
    assert!(
        tokio::time::timeout(Duration::from_millis(100), sale())
            .await
            .is_err()
    );
    sale().await.unwrap();
    while events.recv().await.unwrap().change != Change::Card(CardFate::Presented) {}
    drop(machine);
    while events.recv().await.is_some() {}
}

#[cfg(feature = "tokio")]
#[tokio::test]
async fn an_async_device_opens_with_options_unless_it_is_of_the_other_family() {
    let (address, options) = ("sim:crt310".parse().unwrap(), cardpath::OpenOptions::new());
    let mut reader = cardpath::tokio::Reader::open_with(&address, &options)
        .await
        .unwrap();
    assert_eq!(
        reader.status().await.unwrap().card,
        cardpath::CardPlace::None
    );
    let error = cardpath::tokio::Dispenser::open_with(&address, &options)
        .await
        .err();
    assert_eq!(error.unwrap().kind(), cardpath::ErrorKind::Invalid);
}

#[cfg(feature = "tokio")]
#[test]
fn an_async_device_gives_the_canceller_that_was_set_last() {
    let blocking = cardpath::Dispenser::open("sim:cim1000").unwrap();
    let (first, second) = (blocking.canceller(), cardpath::Canceller::default());
    let mut machine = cardpath::tokio::Dispenser::from(blocking);
    machine.canceller().cancel();
    assert!(first.take());
    machine.set_canceller(second.clone());
    machine.canceller().cancel();
    assert_eq!((first.take(), second.take()), (false, true));
}
