//! What a job can put on a card, and a caller's part in it.

use std::time::Duration;

use card_sim::card::{Card, Chip, Classic};
use card_sim::kyt::{Destination, KytMachine, Place};
use card_sim::{MachineFault, MachineFaults, Sim};
use cardpath::*;

const PURSE: Block = Block::new(4);
const SELECT: &[u8] = b"\x00\xA4\x00\x0C\x02\x01\x01";
const SECOND: Duration = Duration::from_secs(1);

fn connect(model: KytModel) -> (Sim<KytMachine>, Dispenser) {
    let sim = Sim::new(KytMachine::new(model));
    (sim.clone(), Dispenser::new(sim, model))
}

fn trailer(byte: u8) -> SectorTrailer {
    SectorTrailer::new(Key::new([byte; 6]), Key::new([!byte; 6]))
}

fn sector(number: u8) -> Sector {
    Sector::new(number).unwrap()
}

fn card(sim: &Sim<KytMachine>) -> Card {
    sim.with(|machine| machine.card().unwrap().clone())
}

/// Notes each call, and vetoes if told to.
#[derive(Default)]
struct Diary {
    lines: Vec<String>,
    vetoes: bool,
    revoked: Option<Uid>,
}

impl Hooks for Diary {
    fn step(&mut self, step: Step) {
        self.lines.push(format!("{step:?}"));
    }

    fn personalize(&mut self, card: &mut CardInside<'_>, uid: Option<Uid>) -> Result<()> {
        self.lines.push("personalize".into());
        let Some(uid) = uid else { return Ok(()) };
        card.encode(&Job::new().value(Block::new(5), uid.as_bytes()[3].into()))
    }

    fn commit(&mut self, _: Option<Uid>) -> Result<()> {
        self.lines.push("commit".into());
        if self.vetoes {
            Err(Error::vetoed("unpaid"))
        } else {
            Ok(())
        }
    }

    fn revoke(&mut self, uid: Option<Uid>) -> Result<()> {
        self.lines.push("revoke".into());
        self.revoked = uid;
        Ok(())
    }
}

#[test]
fn locks_come_last_and_the_commit_before_the_hand_out() {
    let ((sim, mut machine), mut diary) = (connect(KytModel::Chm1800), Diary::default());
    let job = Job::new()
        .lock(sector(1), trailer(1), Permanence::Refuse)
        .value(PURSE, 7)
        .read_uid();
    let issued = machine
        .issue_with_hooks(&job.hand_over(SECOND), &mut diary)
        .unwrap();
    assert_eq!(
        diary.lines.join(" "),
        "Dispensed Block(Block(4)) personalize Locked(Sector(1)) commit Presented Delivered(Captured)"
    );
    let card = sim
        .with(|machine| machine.drain(Destination::Bin))
        .remove(0);
    assert_eq!(
        (card.value(PURSE), card.value(Block::new(5))),
        (Some(7), Some(1))
    );
    assert_eq!(
        card.block(Block::new(7)).unwrap().as_bytes(),
        b"\x01\x01\x01\x01\x01\x01\xFF\x07\x80\x69\xFE\xFE\xFE\xFE\xFE\xFE"
    );
    assert_eq!(issued.uid, card.uid());
}

#[test]
fn a_lock_that_the_card_does_not_keep_is_written_again() {
    let (sim, mut machine) = connect(KytModel::Cim1000);
    sim.set_machine_faults(MachineFaults::none().place_on(
        "write trailer",
        50,
        MachineFault::NotHeld,
    ));
    machine
        .issue(&Job::new().lock(sector(2), trailer(9), Permanence::Refuse))
        .unwrap();
    assert_eq!(
        card(&sim).block(sector(2).trailer()),
        Some(trailer(9).to_data())
    );
    assert_eq!(sim.struck().len(), 1);
}

#[test]
fn a_lock_is_called_verified_only_if_its_keys_were_tried() {
    let (sim, mut machine) = connect(KytModel::Cim1000);
    let job = Job::new()
        .sector_auth(sector(2), Auth::stored(KeyType::A))
        .lock(sector(1), trailer(1), Permanence::Refuse)
        .lock(sector(2), trailer(2), Permanence::Refuse);
    let mut steps = Vec::new();
    machine
        .issue_with(&job, |step| steps.push(step.to_string()))
        .unwrap();
    assert_eq!(
        steps[1..3],
        [
            "locked and verified sector 1",
            "wrote but could not verify the keys of sector 2"
        ]
    );
    assert_eq!(
        card(&sim).block(sector(2).trailer()),
        Some(trailer(2).to_data())
    );

    // The machine still holds the key that opens a blank card.
    let job = Job::new()
        .auth(Auth::stored(KeyType::A))
        .value(Block::new(8), 1);
    machine.issue(&job.leftover(Leftover::Capture)).unwrap();
}

#[test]
fn each_sector_opens_with_its_own_key() {
    let (sim, mut machine) = connect(KytModel::Cim1000);
    let classic = Classic::new_1k([1, 2, 3, 4].into()).with_trailer(sector(2), &trailer(2));
    sim.with(|machine| machine.load(Card::new().with_classic(classic)));
    let own = Auth::key(KeyType::A, Key::new([2; 6]));
    let job = Job::new()
        .value(PURSE, 1)
        .value(Block::new(8), 2)
        .value(Block::new(5), 3);
    machine.issue(&job.sector_auth(sector(2), own)).unwrap();
    assert_eq!(
        [4, 8, 5].map(|block| card(&sim).value(Block::new(block)).unwrap()),
        [1, 2, 3]
    );
}

#[test]
fn an_unexpected_status_word_fails_the_card_and_the_next_is_tried() {
    let job = Job::new().apdu(SELECT, &[]).apdu(
        b"\x00\xD6\x00\x00\x01\x2A",
        &[StatusWord(0x6300), StatusWord(0x9000)],
    );
    let (sim, mut machine) = connect(KytModel::Cim1000);
    let error = machine.issue(&job).unwrap_err();
    assert_eq!(
        (error.outcome(), error.code(), error.card()),
        (Outcome::Refused, Some("6A82"), Some(CardFate::Captured))
    );
    assert!(error.to_string().contains("APDU 1"), "{error}");

    sim.with(|machine| {
        machine.load(Card::new().with_chip(Chip::t0()));
        machine.load(Card::new().with_chip(Chip::t0().with_file(0x0101, b"\0")));
    });
    let mut steps = Vec::new();
    machine
        .issue_with(&job.tries(2), |step| steps.push(step))
        .unwrap();
    assert_eq!(
        steps[..4],
        [
            Step::Dispensed,
            Step::Rejected,
            Step::Dispensed,
            Step::ApdusSent
        ]
    );
    assert_eq!(card(&sim).chip().unwrap().file(0x0101), Some(b"*".to_vec()));
    assert_eq!(sim.with(|machine| machine.counts().bin), 2);
}

#[test]
fn the_tries_are_counted_and_the_error_names_the_last_card() {
    let (sim, mut machine) = connect(KytModel::Chm1800);
    let wrong = Auth::key(KeyType::A, Key::new([1; 6]));
    let error = machine
        .issue(&Job::new().value(PURSE, 1).auth(wrong).tries(3))
        .unwrap_err();
    let binned = sim.with(|machine| machine.drain(Destination::Bin));
    assert_eq!(
        (error.outcome(), error.code(), binned.len()),
        (Outcome::Refused, Some("2302"), 3)
    );
    assert_eq!(error.uid().unwrap(), binned[2].uid().unwrap());
}

#[test]
fn a_veto_bins_the_card_and_ends_the_job() {
    let (sim, mut machine) = connect(KytModel::Cim1000);
    let mut diary = Diary {
        vetoes: true,
        ..Diary::default()
    };
    let error = machine
        .issue_with_hooks(&Job::new().read_uid().tries(3), &mut diary)
        .unwrap_err();
    assert_eq!(
        (error.kind(), error.outcome(), error.card()),
        (
            ErrorKind::Vetoed,
            Outcome::Refused,
            Some(CardFate::Captured)
        )
    );
    let binned = sim.with(|machine| machine.drain(Destination::Bin));
    assert_eq!((binned.len(), error.uid()), (1, binned[0].uid()));
}

#[test]
fn a_commit_is_revoked_before_its_card_goes_to_the_bin() {
    let ((sim, mut machine), mut diary) = (connect(KytModel::Cim1000), Diary::default());
    let refusal = MachineFault::KytError(kyt_proto::ErrorCode::BAD_CARD);
    sim.set_machine_faults(MachineFaults::none().place_on("eject", 0, refusal));
    let error = machine
        .issue_with_hooks(&Job::new().read_uid(), &mut diary)
        .unwrap_err();
    assert_eq!(error.card(), Some(CardFate::Captured));
    assert_eq!(diary.lines[1..], ["personalize", "commit", "revoke"]);
    assert_eq!(diary.revoked.unwrap().to_string(), "CA000001");
}

#[test]
fn a_used_card_is_erased_before_it_is_printed() {
    let (sim, mut machine) = connect(KytModel::Cip1000);
    machine
        .issue(&Job::new().print("OLD".parse().unwrap()))
        .unwrap();
    sim.with(|machine| {
        let used = machine.take_card().unwrap().clone();
        machine.load(used);
    });
    machine
        .issue(&Job::new().print("NEW".parse().unwrap()).erase())
        .unwrap();
    assert_eq!(card(&sim).printed(), "NEW");
}

#[test]
fn the_previous_customer_gets_time_to_take_their_card() {
    let job = Job::new().leftover(Leftover::Capture).grace(10 * SECOND);
    for model in [KytModel::Cim1000, KytModel::Chm1800] {
        for (delay, out_and_bin) in [(5, (1, 0)), (20, (0, 1))] {
            let (sim, mut machine) = connect(model);
            sim.with(|machine| {
                machine.set_customer(Some(delay * SECOND));
                machine.put_card(Card::new(), Place::Exit);
            });
            machine.issue(&job).unwrap();
            let counts = sim.with(|machine| machine.counts());
            assert_eq!((counts.out, counts.bin), out_and_bin);
        }
    }
    let (sim, mut machine) = connect(KytModel::Cim1000);
    machine.dispense(Position::Rf).unwrap();
    machine.issue(&job).unwrap();
    assert!(
        sim.now() < Instant::ZERO + 5 * SECOND,
        "a card inside is not waited for"
    );
}

#[test]
fn a_job_that_cannot_be_done_moves_no_card() {
    let mut for_good = trailer(1);
    for_good.access = AccessBits::new([0, 0, 0, 0b111]).unwrap();
    let lock = |job: Job, number| job.lock(sector(number), trailer(1), Permanence::Refuse);
    for (job, cause) in [
        (
            Job::new().lock(sector(1), for_good, Permanence::Refuse),
            "could never be changed",
        ),
        (lock(lock(Job::new(), 3), 3), "sector 3 is given twice"),
        (lock(Job::new(), 16), "sectors past 15"),
        (Job::new().apdu(SELECT, &[]), "does not offer transmit"),
        (Job::new().apdu(&SELECT[..6], &[]), "Lc announces 2"),
        (Job::new().erase(), "does not offer erase"),
        (Job::new().tries(0), "1 to 255 tries"),
    ] {
        let (sim, mut machine) = connect(KytModel::Chm1800);
        let error = machine.issue(&job).unwrap_err();
        assert!(
            error.kind() == ErrorKind::Invalid && error.to_string().contains(cause),
            "{error}"
        );
        assert_eq!(sim.messages(), 0);
    }
}

#[test]
fn a_sector_is_opened_once_for_its_blocks() {
    let (sim, mut machine) = connect(KytModel::Cim1000);
    let tracks = [Track::One, Track::Two].map(|track| TrackData::new(track, "1").unwrap());
    let job = tracks.into_iter().fold(Job::new(), Job::track);
    machine
        .issue(
            &[4, 5, 6, 8, 9]
                .into_iter()
                .fold(job, |job, block| job.value(Block::new(block), 1)),
        )
        .unwrap();
    assert_eq!(sim.commands(), 25);
}

#[test]
fn a_write_whose_read_back_is_refused_is_not_called_verified() {
    let track = TrackData::new(Track::Two, "12").unwrap();
    let lock = Job::new().lock(sector(1), trailer(1), Permanence::Refuse);
    for (job, read, what) in [
        (Job::new().track(track), "M31", "track 2"),
        (Job::new().value(PURSE, 7), "R31", "block 4"),
        (lock, "R31", "the keys of sector 1"),
    ] {
        let ((sim, mut machine), mut steps) = (connect(KytModel::Cim1000), Vec::new());
        let (read, unknown) = (read.parse().unwrap(), kyt_proto::ErrorCode::UNKNOWN_COMMAND);
        // An ordered refusal holds for one command, so it is renewed all through the job.
        for tick in 0..2000 {
            sim.after(SECOND * tick / 200, move |machine| {
                machine.refuse_next(read, unknown)
            });
        }
        machine
            .issue_with(&job, |step| steps.push(step.to_string()))
            .unwrap();
        assert_eq!(steps[1], format!("wrote but could not verify {what}"));
        assert_eq!(steps.len(), 3);
    }
}
