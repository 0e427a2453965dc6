//! Either protocol's host behind one trait. The scripted link tests include this file too.

use card_core::{Frame, Instant, Link, Options, RequestError, Spec, Writer};
use kyt_proto::Model;

/// A command of either protocol that is nothing but its description and its bytes.
pub(crate) struct Bare(Spec, Vec<u8>);

impl Bare {
    /// The command that sends `data` after its code.
    pub(crate) fn new(spec: Spec, data: Vec<u8>) -> Self {
        Self(spec, data)
    }
}

impl kyt_proto::Command for Bare {
    type Reply = ();

    fn spec(&self) -> Spec {
        self.0
    }

    fn write_data(&self, _: Model, out: &mut Writer<'_>) -> Result<(), RequestError> {
        out.put(&self.1)
    }

    fn read_reply(&self, _: Model, _: kyt_proto::Reply<'_>) -> Result<(), kyt_proto::ReplyError> {
        Ok(())
    }
}

impl crt310_proto::Command for Bare {
    type Reply = ();

    fn spec(&self) -> Spec {
        self.0
    }

    fn write_data(&self, out: &mut Writer<'_>) -> Result<(), RequestError> {
        out.put(&self.1)
    }

    fn read_reply(&self, _: crt310_proto::Reply<'_>) -> Result<(), crt310_proto::ReplyError> {
        Ok(())
    }
}

/// What a script needs to know of a protocol.
pub(crate) trait Scripted: Link {
    /// The status of a positive reply.
    const GOOD: &[u8];
    /// Where the code starts in a frame.
    const CODE_AT: usize;
    /// Starts `command`.
    fn begin(&mut self, now: Instant, command: &Bare, options: Options)
    -> Result<(), RequestError>;
    /// The bytes of `frame`.
    #[allow(dead_code, reason = "only the scripted tests use it")]
    fn encode(frame: Frame<'_>) -> Vec<u8>;
}

impl Scripted for kyt_proto::Host {
    const GOOD: &[u8] = &[0, 0, 1];
    const CODE_AT: usize = 5;

    fn begin(
        &mut self,
        now: Instant,
        command: &Bare,
        options: Options,
    ) -> Result<(), RequestError> {
        self.start_with(now, command, options)
    }

    fn encode(frame: Frame<'_>) -> Vec<u8> {
        kyt_proto::frame::encode(frame, &mut [0; 64])
            .unwrap()
            .to_vec()
    }
}

impl Scripted for crt310_proto::Host {
    const GOOD: &[u8] = b"02";
    const CODE_AT: usize = 3;

    fn begin(
        &mut self,
        now: Instant,
        command: &Bare,
        options: Options,
    ) -> Result<(), RequestError> {
        self.start_with(now, command, options)
    }

    fn encode(frame: Frame<'_>) -> Vec<u8> {
        crt310_proto::frame::encode(frame, &mut [0; 64])
            .unwrap()
            .to_vec()
    }
}
