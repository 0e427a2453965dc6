//! One face for both protocols, so that each benchmark is written once.

use std::time::Duration;

use card_core::{Code, Frame, Instant, Item, Link};

/// What the benchmarks need of a protocol.
pub trait Protocol {
    /// Its name in reports.
    const NAME: &str;
    /// How its frames start.
    const START: &[u8];
    /// The bytes before a frame's text.
    const HEADER_LEN: usize;
    /// The bytes of a frame that its checksum leaves out, at the start and at the end.
    const UNCHECKED: (usize, usize);
    /// The code and the status of a positive reply.
    const REPLY: (&[u8; 3], &[u8]);
    /// A false frame start that claims a long frame. Repeated, it passes every check but the sum.
    const FALSE_START: &[u8];
    /// Bits on the wire for each byte.
    const BITS_PER_BYTE: u32;
    /// The pause that the manual demands between exchanges.
    const GAP: Duration;
    /// What the host sends to get its reply, if anything.
    const PROMPT: Option<u8>;

    /// Its host state machine.
    type Host: Link;

    /// A new host on a serial line.
    fn host() -> Self::Host;
    /// Starts a status read.
    fn start(host: &mut Self::Host, now: Instant);
    /// The bytes of `frame`.
    fn encode(frame: Frame<'_>) -> Vec<u8>;
    /// The crate's slice parser.
    fn parse(input: &[u8]) -> Option<(Frame<'_>, &[u8])>;
    /// Feeds `chunks` to the crate's streaming decoder.
    fn decode<'a>(chunks: impl Iterator<Item = &'a [u8]>, sink: impl FnMut(Item<'_>));
    /// The crate's checksum.
    fn checksum(bytes: &[u8]) -> u16;
    /// The checksum as one would first write it: an XOR loop, or the `crc` crate's default table.
    fn plain_checksum(bytes: &[u8]) -> u16;

    /// The whole length of the frame whose header starts `bytes`.
    #[inline]
    fn frame_len(bytes: &[u8]) -> usize {
        let at = Self::START.len();
        Self::HEADER_LEN + usize::from(u16::from_be_bytes([bytes[at], bytes[at + 1]])) + 2
    }

    /// Whether the checksum at the end of a whole frame fits.
    #[inline(always)]
    fn sum_fits(frame: &[u8], checksum: impl Fn(&[u8]) -> u16) -> bool {
        let (covered, sum) = frame[Self::UNCHECKED.0..]
            .split_at(frame.len() - Self::UNCHECKED.0 - Self::UNCHECKED.1);
        checksum(covered) == sum.iter().fold(0, |sum, &byte| sum << 8 | u16::from(byte))
    }

    /// A positive reply to the command with `code`.
    fn reply(code: [u8; 3], data: &[u8]) -> Vec<u8> {
        let code = Code::new([Self::REPLY.0[0], code[1], code[2]]);
        Self::encode(Frame::new(code, &[Self::REPLY.1, data].concat()))
    }
}

macro_rules! codec_of {
    ($protocol:ident) => {
        type Host = $protocol::Host;

        fn encode(frame: Frame<'_>) -> Vec<u8> {
            $protocol::frame::encode(frame, &mut [0; $protocol::frame::MAX_LEN])
                .unwrap()
                .to_vec()
        }

        #[inline(always)]
        fn parse(input: &[u8]) -> Option<(Frame<'_>, &[u8])> {
            $protocol::frame::parse(input).ok()
        }

        #[inline]
        fn decode<'a>(chunks: impl Iterator<Item = &'a [u8]>, mut sink: impl FnMut(Item<'_>)) {
            let mut decoder = $protocol::Decoder::new();
            chunks.for_each(|chunk| decoder.feed(chunk, &mut sink));
            decoder.finish(sink);
        }
    };
}

/// The KYTronics protocol.
pub struct Kyt;

impl Protocol for Kyt {
    const NAME: &str = "KYT";
    const START: &[u8] = &[0x01, 0x00];
    const HEADER_LEN: usize = 5;
    const UNCHECKED: (usize, usize) = (1, 1);
    const REPLY: (&[u8; 3], &[u8]) = (b"C16", &[0, 0, 1]);
    const FALSE_START: &[u8] = &[0x01, 0x00, 0x03, 0xFC, 0x02, 0x03];
    const BITS_PER_BYTE: u32 = 10;
    const GAP: Duration = Duration::ZERO;
    const PROMPT: Option<u8> = Some(0x05);

    codec_of!(kyt_proto);

    fn host() -> Self::Host {
        kyt_proto::Host::new(kyt_proto::Model::Cim1000)
    }

    fn start(host: &mut Self::Host, now: Instant) {
        host.start(now, &kyt_proto::command::ReadSensors).unwrap();
    }

    #[inline(always)]
    fn checksum(bytes: &[u8]) -> u16 {
        kyt_proto::frame::checksum(bytes).into()
    }

    fn plain_checksum(bytes: &[u8]) -> u16 {
        bytes.iter().fold(0, |bcc, byte| bcc ^ byte).into()
    }
}

/// The CRT-310's protocol.
pub struct Crt310;

impl Protocol for Crt310 {
    const NAME: &str = "CRT-310";
    const START: &[u8] = &[0xF2];
    const HEADER_LEN: usize = 3;
    const UNCHECKED: (usize, usize) = (0, 2);
    const REPLY: (&[u8; 3], &[u8]) = (b"P11", b"02");
    const FALSE_START: &[u8] = &[0xF2, 0x04, 0x00];
    const BITS_PER_BYTE: u32 = 11;
    const GAP: Duration = Duration::from_millis(5);
    const PROMPT: Option<u8> = None;

    codec_of!(crt310_proto);

    fn host() -> Self::Host {
        crt310_proto::Host::new(crt310_proto::Framing::Serial)
    }

    fn start(host: &mut Self::Host, now: Instant) {
        host.start(now, &crt310_proto::command::ReadSensors)
            .unwrap();
    }

    #[inline(always)]
    fn checksum(bytes: &[u8]) -> u16 {
        crt310_proto::frame::checksum(bytes)
    }

    fn plain_checksum(bytes: &[u8]) -> u16 {
        static CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_XMODEM);
        CRC.checksum(bytes)
    }
}
