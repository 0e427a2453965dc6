//! What the blocking [`Dispenser`](crate::Dispenser) and [`Reader`](crate::Reader) share. Each
//! holds its twin of `card-ops` in the field `ops`.

use card_core::{Blocking, Transport};

pub(crate) type Port = Blocking<Box<dyn Transport + Send>>;

pub(crate) fn port(transport: impl Transport + Send + 'static) -> Port {
    Blocking(Box::new(card_trace::internal::logged(transport)))
}

/// Methods that run the operation of the same name in `card_ops::$device` to its end.
macro_rules! operations {
    ($device:ident: $(
        $(#[$doc:meta])*
        fn $name:ident $(<$generic:ident: $bound:path>)? ($($argument:ident: $type:ty),*) -> $output:ty;
    )*) => {$(
        $(#[$doc])*
        #[doc = concat!("\n\nSee [`card_ops::", stringify!($device), "::", stringify!($name), "`].")]
        pub fn $name $(<$generic: $bound>)? (&mut self, $($argument: $type),*) -> Result<$output> {
            card_core::block_on(self.ops.$name($($argument),*))
        }
    )*};
}

/// The methods that both families have. `$setup` gives their examples a `device` with a card in it.
macro_rules! common_methods {
    ($device:ident, $setup:literal) => {
        /// Carries on over another transport, as after an unplug. Settings and cancellers stay; a
        /// trace does not, unless `transport` [records](crate::trace::Trace::record). Nothing is
        /// sent yet.
        pub fn reconnect(&mut self, transport: impl Transport + Send + 'static) {
            self.ops.reconnect(port(transport));
        }

        /// Gives up the device, and returns its transport.
        pub fn into_transport(self) -> Box<dyn Transport + Send> {
            self.ops.into_transport().0
        }

        /// Sets the longest wait for one reply. `None` leaves each command its own.
        pub fn set_timeout(&mut self, timeout: Option<Duration>) {
            self.ops.set_timeout(timeout);
        }

        /// Makes the strict choice, or takes it back. A strict host never trusts a NAK, so no number of
        /// line faults runs an APDU or another command that cannot be settled twice. In return, such a
        /// command ends as unknown if it is damaged on its way to the device.
        pub fn set_strict(&mut self, is_strict: bool) {
            self.ops.set_strict(is_strict);
        }

        /// The device's own [`Canceller`], which stops its waits from another thread.
        pub fn canceller(&self) -> Canceller {
            self.ops.own_canceller().unwrap_or_default()
        }

        $crate::watched::sharing_methods!();

        pub(crate) fn tie(&mut self, canceller: Option<&Canceller>) {
            self.ops.tie(canceller);
        }

        pub(crate) fn on_event(&mut self, listener: $crate::watched::Listener) {
            self.ops.on_event(listener);
        }

        /// What the device's model offers. Nothing is sent.
        pub fn capabilities(&self) -> $crate::Capabilities {
            self.ops.capabilities()
        }

        /// What the device last showed, with its standing fault. Nothing is sent.
        pub fn last_status(&self) -> Option<Status> {
            self.ops.last_status()
        }

        /// Says how many `cards` the bin holds now, as after emptying it, and at how many it is
        /// full. No device has a sensor there, so [`Status::bin`] counts on from this.
        pub fn set_bin(&mut self, cards: u32, capacity: Option<u32>) {
            self.ops.set_bin(cards, capacity);
        }

        pub(crate) fn configured(mut self, options: &OpenOptions) -> Self {
            self.ops.set_timeout(options.timeout);
            self.ops.set_strict(options.strict);
            self.ops.set_canceller(options.canceller.clone());
            self
        }

        operations! {
            $device:
            /// Reads the device's name and firmware version, and a reader's serial number.
            fn info() -> Info;
            /// Reads where the card is, and how full a dispenser's stacker is.
            ///
            /// # Outcomes
            ///
            /// It changes nothing, so it may be repeated after any error. A device that does not
            /// answer ends as not run. A reader refuses while a fault stands, and
            /// [`last_status`](Self::last_status) then has the fault.
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// assert_ne!(device.status()?.card, cardpath::CardPlace::None);
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn status() -> Status;
            /// The next change, or `None` if there is none within `wait`. A device that falls
            /// silent is offline within 3 s, and one that was unplugged is opened again.
            fn next_event(wait: Duration) -> Option<$crate::Event>;
            /// Runs any command of the device's protocol, with no set-up. It is resent only if that
            /// is harmless or the device rejected it. An unknown outcome is not settled.
            fn execute<C: Command>(command: &C) -> C::Reply;
            /// Puts the card at the front, where the customer can take it.
            ///
            /// # Outcomes
            ///
            /// - **Done:** the card reached the front.
            /// - **Refused:** there is no card, or it is stuck inside.
            /// - **Not run:** the device does not answer before the card moves.
            /// - **Unknown:** the customer may have the card, as after a jam on its way out.
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// device.eject()?;
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn eject() -> ();
            /// Sends the card to the bin.
            ///
            /// # Outcomes
            ///
            /// - **Done:** the card is in the bin.
            /// - **Refused:** there is no card, or it is stuck.
            /// - **Not run:** the device does not answer before the card moves.
            /// - **Unknown:** the device fell silent, or the card vanished from the front, where
            ///   the customer may have taken it.
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// device.capture()?;
            /// assert_eq!(device.status()?.card, cardpath::CardPlace::None);
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn capture() -> ();
            /// Ejects the card, waits for the customer to take it, and captures it after `wait`.
            ///
            /// # Outcomes
            ///
            /// When it is done, the result says whether the card was taken or captured, or that the
            /// device cannot tell which. A cancel leaves the card presented. It is refused or not
            /// run only if the [`eject`](Self::eject) is. Any later failure is unknown, since the
            /// customer may have the card.
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// // Nobody takes a card from this simulator in so short a time.
            /// let fate = device.hand_over(std::time::Duration::from_millis(100))?;
            /// assert_eq!(fate, cardpath::CardFate::Captured);
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn hand_over(wait: Duration) -> CardFate;
            /// Deals with a card that an earlier run left in the device. `None` if there is none.
            fn clear(leftover: Leftover) -> Option<CardFate>;
            /// Reads one track. A blank one is refused.
            fn read_track(track: Track) -> TrackReading;
            /// Reads tracks 1, 2 and 3. A blank one is `None`.
            ///
            /// # Outcomes
            ///
            /// It changes nothing on the card, so it may be repeated after any error. It is refused
            /// if there is no card or the stripe cannot be read, and by a reader also if the stripe
            /// that it last read may be another card's.
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// let [_, track2, _] = device.read_tracks()?;
            /// assert_eq!(track2.unwrap().as_bytes(), b"1234567890=2512");
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn read_tracks() -> [Option<TrackReading>; 3];
            /// Brings the card to the contacts, and resets its chip.
            fn reset_chip() -> Atr;
            /// Sends an APDU to a chip that has been reset, follows 61xx and 6Cxx, and returns the
            /// whole response with its status word. An unknown outcome stays unknown.
            ///
            /// # Outcomes
            ///
            /// - **Done:** the chip answered, with any status word.
            /// - **Refused:** the device did not pass it on, as when it holds no card.
            /// - **Not run:** the APDU is malformed or too long, or provably never reached the
            ///   device.
            /// - **Unknown:** the APDU or its response was lost, or the exchange broke down part
            ///   way. Nothing shows whether the chip ran it, so it is not sent again.
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// device.reset_chip()?;
            /// assert_eq!(device.transmit(&[0x00, 0xA4, 0x00, 0x0C])?, [0x90, 0x00]);
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn transmit(apdu: &[u8]) -> Vec<u8>;
            /// As [`transmit`](Self::transmit), for an APDU that does no harm if it runs twice, such
            /// as a SELECT or a READ BINARY. After a fault of the line it is sent again, up to
            /// eight times in all. A CRT-310 cannot be sent one of over 261 bytes again.
            fn transmit_repeatable(apdu: &[u8]) -> Vec<u8>;
            /// Reads the UID of a contactless card.
            fn uid() -> Uid;
            /// Reads one block of a MIFARE Classic card.
            ///
            /// # Outcomes
            ///
            /// It changes nothing on the card, so it may be repeated after any error. It is refused
            /// if there is no card, or if the key does not open the sector, which is
            /// [`Trouble::WrongKey`](crate::Trouble::WrongKey).
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// use cardpath::{Block, Trouble};
            ///
            /// let wrong = device.read_block(Block::new(4), &"a:A0A1A2A3A4A5".parse()?);
            /// assert_eq!(wrong.unwrap_err().trouble(), Some(Trouble::WrongKey));
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn read_block(block: Block, auth: &Auth) -> BlockData;
            /// Reads a sector's blocks, all but its trailer.
            fn read_sector(sector: Sector, auth: &Auth) -> Vec<(Block, BlockData)>;
            /// Writes a data block, and reads it back. Block 0 and sector trailers are refused.
            ///
            /// # Outcomes
            ///
            /// - **Done:** the same card reads back as written.
            /// - **Refused:** there is no card, the key is wrong, or the write failed and the block
            ///   holds what it did before.
            /// - **Not run:** the block is block 0 or a trailer, or the device does not answer
            ///   before the write.
            /// - **Unknown:** the block may be half written, could not be read back, or is another
            ///   card's.
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// use cardpath::{Auth, Block, BlockData};
            ///
            /// let (block, data) = (Block::new(4), BlockData::from(*b"room 12, 3 days."));
            /// device.write_block(block, &data, &Auth::default())?;
            /// assert_eq!(device.read_block(block, &Auth::default())?, data);
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn write_block(block: Block, data: &BlockData, auth: &Auth) -> ();
            /// Makes a block a value block that holds `value`.
            fn write_value(block: Block, value: i32, auth: &Auth) -> ();
            /// Reads a value block.
            fn balance(block: Block, auth: &Auth) -> i32;
            /// Adds to a value block exactly once, and returns the new balance.
            ///
            /// # Outcomes
            ///
            /// They are those of [`debit`](Self::debit).
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// use cardpath::{Auth, Block};
            ///
            /// assert_eq!(device.credit(Block::new(5), 250, &Auth::default())?, 1250);
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn credit(block: Block, amount: u32, auth: &Auth) -> i32;
            /// Subtracts from a value block exactly once, and returns the new balance.
            ///
            /// A card lets its balance go below zero.
            ///
            /// # Outcomes
            ///
            /// - **Done:** the same card holds the new balance.
            /// - **Refused:** the balance is unchanged. There is no card, the key is wrong, the
            ///   block is no value block, or the new balance would not fit.
            /// - **Not run:** the balance is unchanged. The amount is out of range, the operation
            ///   was cancelled, or the device does not answer before the change.
            /// - **Unknown:** the card could not be read afterwards, was exchanged, or holds
            ///   neither balance. Try again only with [`transact`](Self::transact).
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// use cardpath::{Auth, Block};
            ///
            /// assert_eq!(device.debit(Block::new(5), 250, &Auth::default())?, 750);
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn debit(block: Block, amount: u32, auth: &Auth) -> i32;
            /// Credits or debits a value block exactly once, if the card is the one expected.
            ///
            /// # Outcomes
            ///
            /// They are those of [`debit`](Self::debit), and it is also refused if the card does
            /// not have the expected balance or UID. After an unknown outcome, expect the error's
            /// [`balance_before`](crate::Error::balance_before) and [`uid`](crate::Error::uid). A
            /// second try then changes the card only if the first did not.
            ///
            /// # Example
            ///
            /// ```
            #[doc = $setup]
            /// use cardpath::{Auth, Block, Outcome, Transaction};
            ///
            /// let fare = Transaction::debit(Block::new(5), 250).expect_balance(1000);
            /// assert_eq!(device.transact(&fare, &Auth::default())?.balance, 750);
            /// let second = device.transact(&fare, &Auth::default()).unwrap_err();
            /// assert_eq!(second.outcome(), Outcome::Refused);
            /// # Ok::<(), cardpath::Error>(())
            /// ```
            fn transact(transaction: &Transaction, auth: &Auth) -> Receipt;
            /// Writes a sector's keys and access bits. `auth` opens the sector as it is now.
            /// The new keys are then tried, unless `auth` is [stored](Auth::stored).
            fn write_trailer(sector: Sector, trailer: &SectorTrailer, auth: &Auth, permanence: Permanence) -> ();
        }
    };
}

pub(crate) use {common_methods, operations};
