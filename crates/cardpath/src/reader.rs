//! The blocking API of the CRT-310.

use std::time::Duration;

use crt310_proto::Command;
use crt310_proto::command::{SensorLevels, Sensors, TypeCode};

use crate::blocking::{Port, common_methods, operations, port};
use crate::{
    Activation, Atr, Auth, Blink, Block, BlockData, Canceller, CardFate, CardKinds, CardReport,
    ContactlessCard, Counters, Device, Entry, Framing, Info, LedColor, Leftover, MemoryKind, Model,
    OpenOptions, Permanence, Receipt, Result, Sam, Sector, SectorTrailer, SecurityCode, Slot,
    Status, StoredSettings, Track, TrackReading, Transaction, Transport, Uid,
};

/// A Creator CRT-310 motorized card reader.
///
/// Its methods run exactly once whatever the line loses, or say that they could not find out.
/// A reader that was reset is initialized when it asks, which moves no card and changes no
/// stored setting.
///
/// # Outcomes
///
/// `Ok` means that the operation is done. Otherwise [`Error::outcome`](crate::Error::outcome) is
/// "refused", "not run" or "unknown", which mean the same as
/// [on a dispenser](crate::Dispenser#outcomes).
///
/// # Example
///
/// ```
/// use cardpath::{Auth, Block, Entry, Reader};
///
/// // "hid" for a real reader.
/// let mut reader = Reader::open("sim:crt310")?;
/// reader.accept(&Entry::new())?;
/// assert_eq!(reader.debit(Block::new(5), 250, &Auth::default())?, 750);
/// reader.reset_chip()?;
/// assert_eq!(reader.transmit(&[0x00, 0xA4, 0x00, 0x0C])?, [0x90, 0x00]);
/// reader.eject()?;
/// # Ok::<(), cardpath::Error>(())
/// ```
///
/// In the examples of the methods, `device` is a simulated reader that has taken in a card with
/// data on track 2 and a balance of 1000 in block 5.
#[derive(Debug)]
pub struct Reader {
    pub(crate) ops: card_ops::Reader<Port>,
}

impl Reader {
    /// The reader's USB vendor and product ID.
    pub const USB_ID: (u16, u16) = (0x23D8, 0x0350);

    /// Opens the reader at `address`: `hid`, `hid:PATH-OR-SERIAL`, a serial port, or `sim:crt310`.
    /// Nothing is sent yet. [`Device::open`] takes options.
    ///
    /// # Outcomes
    ///
    /// An address that is malformed or does not open ends as not run. A reader that is switched off
    /// shows only at the first operation.
    pub fn open(address: &str) -> Result<Self> {
        let options = OpenOptions {
            model: Some(Model::Crt310),
            ..OpenOptions::new()
        };
        Device::open(&address.parse()?, &options)?.into_reader()
    }

    /// A reader behind any transport. Nothing is sent yet.
    pub fn new(transport: impl Transport + Send + 'static, framing: Framing) -> Self {
        let ops = card_ops::Reader::new(port(transport), framing);
        Self { ops }.configured(&OpenOptions::new())
    }

    /// How often the reader was found reset, as after a power cut. Each reset powers every chip
    /// down, disables entry, and may have moved the card.
    pub fn resets(&self) -> u64 {
        self.ops.resets()
    }

    /// Whether the last capture that the reader answered was past its alert count: the bin is full.
    /// [`set_bin`](Self::set_bin) and [`clear_captures`](Self::clear_captures) take that back.
    pub fn capture_alert(&self) -> bool {
        self.ops.capture_alert()
    }

    /// Turns the status read every 5 s during a wait for a customer on or off.
    pub fn set_heartbeat(&mut self, is_on: bool) {
        self.ops.set_heartbeat(is_on);
    }

    /// Sets the voltages and rules for later resets. The default is ISO 7816-3 at any voltage.
    pub fn set_activation(&mut self, activation: Activation) {
        self.ops.set_activation(activation);
    }

    operations! {
        Reader:
        /// Takes a card in, reads its tracks, UID and ATR, and ejects it, after a failure too.
        ///
        /// # Outcomes
        ///
        /// - **Done:** the card was read, and is back in the gate. What it lacks is `None` in the
        ///   report.
        /// - **Refused:** no card came in time, a card is already inside, or the reader reported a
        ///   fault. [`Error::card`](crate::Error::card) says whether a card was given back.
        /// - **Not run:** the wait was cancelled, or the reader does not answer before it takes a
        ///   card.
        /// - **Unknown:** the card may still be inside. Read the [`status`](Self::status), and
        ///   eject it.
        ///
        /// # Example
        ///
        /// ```
        /// use std::time::Duration;
        /// use cardpath::{Entry, Reader};
        ///
        /// let mut reader = Reader::open("sim:crt310")?;
        /// let card = reader.read_card(&Entry::new().wait(Duration::from_secs(30)))?;
        /// assert_eq!(card.uid.unwrap().to_string(), "04A1B2C3");
        /// assert!(card.tracks[2].is_none());
        /// # Ok::<(), cardpath::Error>(())
        /// ```
        fn read_card(entry: &Entry) -> CardReport;
        /// Waits for a card and takes it in. The wait can be [cancelled](Self::canceller).
        ///
        /// # Outcomes
        ///
        /// - **Done:** a card is inside.
        /// - **Refused:** no card came in time, which is
        ///   [`Trouble::NoCard`](crate::Trouble::NoCard); a card is already inside; or the card
        ///   jams.
        /// - **Not run:** the wait was cancelled, or the reader does not answer before it takes a
        ///   card.
        /// - **Unknown:** a card may have gone in. Read the [`status`](Self::status).
        ///
        /// # Example
        ///
        /// ```
        /// use cardpath::{CardPlace, Entry, Outcome, Reader};
        ///
        /// let mut reader = Reader::open("sim:crt310")?;
        /// reader.accept(&Entry::new())?;
        /// assert_eq!(reader.status()?.card, CardPlace::Inside);
        /// let second = reader.accept(&Entry::new()).unwrap_err();
        /// assert_eq!(second.outcome(), Outcome::Refused);
        /// # Ok::<(), cardpath::Error>(())
        /// ```
        fn accept(entry: &Entry) -> ();
        /// Pulls a card that is in the gate back inside.
        fn retrieve() -> ();
        /// Reads the counts of passes, captures and wear.
        fn counters() -> Counters;
        /// Clears errors, stores `settings` if given, and then returns what is fitted.
        fn initialize(settings: Option<StoredSettings>) -> Option<TypeCode>;
        /// Sets the count of captures, up to 999, past which the bin is full.
        fn set_capture_limit(limit: u16) -> ();
        /// Sets the count of captures to zero, after the bin was emptied.
        fn clear_captures() -> ();
        /// Lets the reader take cards in by itself, or with `None` stops that.
        fn set_automatic_entry(entry: Option<&Entry>) -> ();
        /// Makes a card go in jerkily, which spoils what a skimmer reads.
        fn set_jitter(enabled: bool) -> ();
        /// Finds out what kind of card is inside.
        fn detect_card() -> CardKinds;
        /// Reads the switches and the optical sensors.
        fn sensors() -> Sensors;
        /// Reads the voltages of the optical sensors.
        fn sensor_levels() -> SensorLevels;
        /// Sets the LED on the bezel, steady or blinking.
        fn set_led(color: LedColor, blink: Option<Blink>) -> ();
        /// Lowers the contacts on the card, unless they are there.
        fn set_contacts() -> ();
        /// Powers and resets a SAM.
        fn reset_sam(sam: Sam) -> Atr;
        /// Activates a contactless card: for APDUs if it takes them, and otherwise as MIFARE.
        fn reset_contactless() -> ContactlessCard;
        /// Resets the card's chip or a SAM without cutting its power.
        fn warm_reset(slot: Slot) -> Atr;
        /// Powers a chip down.
        fn deactivate(slot: Slot) -> ();
        /// As [`transmit`](Self::transmit), to any slot. The APDU may be short or extended.
        fn transmit_to(slot: Slot, apdu: &[u8]) -> Vec<u8>;
        /// As [`transmit_repeatable`](Self::transmit_repeatable), to any slot.
        fn transmit_repeatable_to(slot: Slot, apdu: &[u8]) -> Vec<u8>;
        /// As [`transmit_to`](Self::transmit_to), but checks only the APDU's length, and leaves
        /// 61xx and 6Cxx to the caller, as PC/SC does.
        fn transmit_verbatim(slot: Slot, apdu: &[u8]) -> Vec<u8>;
        /// Stores the key of `auth` in the reader, for later use as [`Auth::stored`]. Sectors 16
        /// to 39 wear the reader's flash, and need [`Permanence::Allow`].
        fn store_key(sector: Sector, auth: &Auth, permanence: Permanence) -> ();
        /// Reads four pages of a MIFARE Ultralight, from `page` on.
        fn read_pages(page: u8) -> BlockData;
        /// Writes one page of a MIFARE Ultralight. Any but pages 4 to 15 needs [`Permanence::Allow`].
        fn write_page(page: u8, data: [u8; 4], permanence: Permanence) -> ();
        /// Reads `length` bytes of a memory card, page by page.
        fn read_memory(kind: MemoryKind, address: u16, length: usize) -> Vec<u8>;
        /// Writes to a memory card, page by page. An SLE card needs its `code`.
        fn write_memory(kind: MemoryKind, address: u16, data: &[u8], code: Option<&SecurityCode>) -> ();
        /// Protects bytes of an SLE card from writing, for good. `content` is what they hold now.
        fn protect_memory(kind: MemoryKind, address: u16, content: &[u8], code: &SecurityCode, permanence: Permanence) -> ();
        /// How many wrong codes in a row would lock an SLE card. Asking spends none.
        fn tries_left(kind: MemoryKind) -> Option<u32>;
        /// Presents an SLE card's code once, and returns the tries left.
        fn verify_code(kind: MemoryKind, code: &SecurityCode) -> u32;
        /// Replaces an SLE card's security code.
        fn change_code(kind: MemoryKind, old: &SecurityCode, new: &SecurityCode) -> ();
    }

    common_methods!(
        Reader,
        r#"# let mut device = cardpath::Reader::open("sim:crt310")?;
# device.accept(&cardpath::Entry::new())?;"#
    );
}
