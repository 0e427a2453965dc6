//! The blocking API of the KYTronics machines.

use std::time::Duration;

use kyt_proto::command::{BinaryTrack, KeySet, plus};
use kyt_proto::{Command, Model};

use crate::blocking::{Port, common_methods, operations, port};
use crate::{
    Atr, Auth, BaudRate, Block, BlockData, Canceller, CardFate, Device, Info, Issued, Job, Key,
    Leftover, LengthPrefix, OpenOptions, Permanence, Position, PrintText, Receipt, Result, Sector,
    SectorTrailer, Status, Step, Track, TrackData, TrackReading, Transaction, Transport, Uid,
};

/// A KYTronics card issuing machine.
///
/// Its methods run exactly once whatever the line loses, or say that they could not find out.
/// Those that work on a card first move it to where they need it.
///
/// # Outcomes
///
/// `Ok` means that the operation is done. [`Error::outcome`](crate::Error::outcome) says which of
/// the other three an error is:
///
/// - **Refused:** the machine or the card said no. [`remedy`](crate::Error::remedy) says what to do.
/// - **Not run:** nothing was changed, so it is safe to try again. Bad input ends so too.
/// - **Unknown:** it may have run. Look at the machine or the card before you repeat it.
///
/// # Example
///
/// ```
/// use cardpath::{Auth, Block, Dispenser, Outcome, Position, Trouble};
///
/// // "/dev/ttyUSB0" or "COM3" for a real machine.
/// let mut machine = Dispenser::open("sim:cim1000")?;
/// machine.dispense(Position::Rf)?;
/// machine.write_value(Block::new(4), 500, &Auth::default())?;
/// machine.capture()?;
///
/// let error = machine.eject().unwrap_err();
/// assert_eq!(error.outcome(), Outcome::Refused);
/// assert_eq!(error.trouble(), Some(Trouble::NoCard));
/// # Ok::<(), cardpath::Error>(())
/// ```
///
/// In the examples of the methods, `device` is a simulated CIM-1000 that holds a card with data on
/// track 2 and a balance of 1000 in block 5.
#[derive(Debug)]
pub struct Dispenser {
    pub(crate) ops: card_ops::Dispenser<Port>,
}

impl Dispenser {
    /// Opens the machine at `address`, such as `/dev/ttyUSB0` or `sim:cim1000`, and finds its
    /// speed and model. [`Device::open`] takes options.
    ///
    /// # Outcomes
    ///
    /// Opening moves no card, so it is safe to try again after any error. A port that does not
    /// open, or on which nothing answers, ends as not run with
    /// [`Trouble::Offline`](crate::Trouble::Offline).
    ///
    /// # Example
    ///
    /// ```
    /// use cardpath::{Dispenser, KytModel};
    ///
    /// let machine = Dispenser::open("sim:chm1800")?;
    /// assert_eq!(machine.model(), KytModel::Chm1800);
    /// # Ok::<(), cardpath::Error>(())
    /// ```
    pub fn open(address: &str) -> Result<Self> {
        Device::open(&address.parse()?, &OpenOptions::new())?.into_dispenser()
    }

    /// A machine of a known model behind any transport. Nothing is sent yet.
    ///
    /// # Example
    ///
    /// ```
    /// use cardpath::card_sim::{FaultKind, Faults, Sim, kyt::KytMachine};
    /// use cardpath::{Dispenser, Job, KytModel};
    ///
    /// // A test of your own, on a line that loses one message in twenty.
    /// let sim = Sim::new(KytMachine::new(KytModel::Cim1000));
    /// sim.set_faults(Faults::seeded(7).rate(FaultKind::Drop, 0.05));
    /// let mut machine = Dispenser::new(sim.clone(), KytModel::Cim1000);
    /// machine.issue(&Job::new())?;
    /// assert!(sim.with(|machine| machine.card().is_some()));
    /// # Ok::<(), cardpath::Error>(())
    /// ```
    pub fn new(transport: impl Transport + Send + 'static, model: Model) -> Self {
        let ops = card_ops::Dispenser::new(port(transport), model);
        Self { ops }.configured(&OpenOptions::new())
    }

    /// The model that it is driven as.
    pub fn model(&self) -> Model {
        self.ops.model()
    }

    /// Whether the machine gave the model's letters with another number, such as CIM-6903, when it
    /// was opened. Its commands may then differ.
    pub fn is_relative(&self) -> bool {
        self.ops.is_relative()
    }

    /// Says whether this machine puts a length before a chip's response.
    pub fn set_length_prefix(&mut self, prefix: LengthPrefix) {
        self.ops.set_length_prefix(prefix);
    }

    operations! {
        Dispenser:
        /// Takes a card from the stacker, encodes and verifies it, and hands it out. A card that
        /// fails goes to the bin. Unless its outcome is unknown, an error means that no card was
        /// handed out.
        ///
        /// # Outcomes
        ///
        /// - **Done:** the card is whole, and [`Issued::card`] says where it is. After
        ///   [`Job::hand_over`] that may be the bin, if nobody took it.
        /// - **Refused:** the stacker is empty, a card is in the way or jams, or the card could not
        ///   be encoded. [`Error::card`](crate::Error::card) says whether a card was used up.
        /// - **Not run:** the model cannot do the job, the machine does not answer, or the job was
        ///   cancelled. A card that was already taken is in the bin.
        /// - **Unknown:** the machine fell silent with a card under way, or the eject failed and
        ///   the customer may have the card.
        ///
        /// # Example
        ///
        /// ```
        /// use cardpath::{Block, CardFate, Dispenser, Job, Outcome};
        ///
        /// let mut machine = Dispenser::open("sim:cim1000")?;
        /// let job = Job::new().value(Block::new(4), 500).drop_card();
        /// assert_eq!(machine.issue(&job)?.card, CardFate::Dropped);
        ///
        /// // A new card does not have this key, so it goes to the bin.
        /// let error = machine.issue(&job.auth("a:A0A1A2A3A4A5".parse()?)).unwrap_err();
        /// assert_eq!(error.outcome(), Outcome::Refused);
        /// assert_eq!(error.card(), Some(CardFate::Captured));
        /// # Ok::<(), cardpath::Error>(())
        /// ```
        fn issue(job: &Job) -> Issued;
        /// As [`issue`](Self::issue), and tells `progress` of each step.
        fn issue_with(job: &Job, progress: impl FnMut(Step)) -> Issued;
        /// Hands out the card that is in the machine, in the way that `job` asks for.
        fn deliver(job: &Job) -> CardFate;
        /// Takes one card from the stacker to `to`.
        ///
        /// # Outcomes
        ///
        /// - **Done:** one card left the stacker, and is at `to`.
        /// - **Refused:** the stacker is empty, a card is already inside, or the card jams. If a
        ///   card may have come out, [`Error::card`](crate::Error::card) says so.
        /// - **Not run:** the model lacks the position, or the machine does not answer before a
        ///   card moves.
        /// - **Unknown:** a card may have left the stacker. Read the [`status`](Self::status)
        ///   before you try again.
        ///
        /// # Example
        ///
        /// ```
        /// use cardpath::{Dispenser, Outcome, Position};
        ///
        /// let mut machine = Dispenser::open("sim:cim1000")?;
        /// machine.dispense(Position::Mag)?;
        /// let second = machine.dispense(Position::Mag).unwrap_err();
        /// assert_eq!(second.outcome(), Outcome::Refused);
        /// # Ok::<(), cardpath::Error>(())
        /// ```
        fn dispense(to: Position) -> ();
        /// Moves the card within the machine.
        fn move_to(to: Position) -> ();
        /// Drops the card out at the front.
        fn drop_card() -> ();
        /// Sends the card to the collector of a CDC-1000.
        fn collect() -> ();
        /// How long the machine leaves a card at the front before it captures that by itself.
        fn capture_time() -> Option<Duration>;
        /// Writes one track, and reads it back.
        ///
        /// # Outcomes
        ///
        /// - **Done:** the track reads back as written.
        /// - **Refused:** there is no card, or the write failed and the track holds what it did
        ///   before.
        /// - **Not run:** the model cannot write tracks, or the machine does not answer before the
        ///   write.
        /// - **Unknown:** the track may be half written, or could not be read back.
        ///
        /// # Example
        ///
        /// ```
        /// use cardpath::{Dispenser, Position, Track, TrackData};
        ///
        /// let mut machine = Dispenser::open("sim:cim1000")?;
        /// machine.dispense(Position::Mag)?;
        /// let data = TrackData::new(Track::Two, "1234567890=2512")?;
        /// machine.write_track(&data)?;
        /// assert!(machine.read_track(Track::Two)?.matches(&data));
        /// # Ok::<(), cardpath::Error>(())
        /// ```
        fn write_track(data: &TrackData) -> ();
        /// Reads track 3 as bits, four to an ASCII hex digit.
        fn read_binary_track() -> card_core::Data<1021>;
        /// Writes track 3 as bits.
        fn write_binary_track(data: &BinaryTrack) -> ();
        /// Gives the machine keys A and B of one sector or of all, for later use as [`Auth::stored`].
        fn store_keys(sector: Option<Sector>, set: Option<KeySet>, key_a: &Key, key_b: &Key) -> ();
        /// Writes keys and blocks to a MIFARE Plus card at level 0, and commits them if allowed.
        fn personalize_plus(content: &[(plus::Address, BlockData)], commit: Permanence) -> ();
        /// Has a MIFARE Plus card prove that it holds the AES key of `auth`.
        fn authenticate_plus(level: u8, address: plus::Address, auth: &Auth) -> ();
        /// Cleans the magnetic head.
        fn clean_head() -> ();
        /// Prints on the card. No sensor sees print, so an unknown outcome stays unknown.
        fn print(text: &PrintText) -> ();
        /// Erases what is printed on the card.
        fn erase() -> ();
        /// The line's speed, once the machine has answered at it. `None` if the transport was
        /// given to [`new`](Self::new) and its speed has not been changed since.
        fn baud_rate() -> Option<u32>;
        /// Changes the machine's speed, and follows it there.
        fn set_baud_rate(rate: BaudRate) -> ();
    }

    common_methods!(
        Dispenser,
        r#"# let mut device = cardpath::Dispenser::open("sim:cim1000")?;
# device.dispense(cardpath::Position::Mag)?;
# device.write_track(&cardpath::TrackData::new(cardpath::Track::Two, "1234567890=2512")?)?;
# device.write_value(cardpath::Block::new(5), 1000, &Default::default())?;"#
    );
}
