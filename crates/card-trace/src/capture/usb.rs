//! USB captures in pcap and pcapng files: Linux's usbmon and Windows' USBPcap.

use std::collections::{BTreeMap, VecDeque};
use std::io::Read;
use std::time::Duration;

use crt310_proto::hid::REPORT_LEN;
use pcap_parser::PcapBlockOwned::{Legacy, LegacyHeader, NG};
use pcap_parser::traits::{PcapNGPacketBlock, PcapReaderIterator};
use pcap_parser::{Block, LegacyPcapReader, PcapError, PcapNGReader};

use super::{Flow, Record, Sink, Tally};
use crate::wire::{self, Direction, Origin, Shape, Time, UsbDevice};
use crate::{Error, Result};

/// The largest packet, with its headers.
const MAX_BLOCK: usize = 4 << 20;
const MAX_INTERFACES: usize = 1024;
const MAX_ENDPOINTS: usize = 256;
/// How much of an endpoint's data waits for a frame to check out. The longest frame fits.
const MAX_HELD: usize = 2048;

const ADVICE: &str = "capture on a usbmon or USBPcap interface";
const NO_DEVICE: &str = "no device in this USB capture sent or got a frame; capture on its bus";
const DAMAGED: &str = "the pcap file is damaged, or has a packet of over 4 MiB";

const USBMON: i32 = 189;
const USBMON_MMAPPED: i32 = 220;
const USBPCAP: i32 = 249;

// Transfer types, which both formats number alike.
const INTERRUPT: u8 = 1;
const CONTROL: u8 = 2;
const BULK: u8 = 3;
const DATA_STAGE: u8 = 1;
/// The start of the setup packet of a HID SET_REPORT.
const SET_REPORT: [u8; 2] = [0x21, 0x09];

pub(super) fn read(input: impl Read, is_ng: bool, sink: &mut Sink<'_>) -> Result<()> {
    let damaged = |packets: u64| Error::invalid(format_args!("{DAMAGED}, after packet {packets}"));
    let mut reader: Box<dyn PcapReaderIterator> = match is_ng {
        true => Box::new(PcapNGReader::new(MAX_BLOCK, input).map_err(|_| damaged(0))?),
        false => Box::new(LegacyPcapReader::new(MAX_BLOCK, input).map_err(|_| damaged(0))?),
    };
    // Each one's link type, and how many ticks of its clock make a second.
    let (mut interfaces, mut bus) = (Vec::new(), Bus::default());
    loop {
        let (length, block) = match reader.next() {
            Ok(next) => next,
            // A capture that was stopped hard ends inside a packet.
            Err(PcapError::Eof | PcapError::UnexpectedEof) => return bus.finish(sink),
            Err(PcapError::Incomplete(1..)) => {
                reader.refill().map_err(|_| damaged(bus.packets))?;
                continue;
            }
            Err(_) => return Err(damaged(bus.packets)),
        };
        let mut packet = None;
        match &block {
            LegacyHeader(it) => {
                let digits = if it.is_nanosecond_precision() { 9 } else { 6 };
                interfaces.push((it.network.0, 10_u64.pow(digits)));
            }
            NG(Block::SectionHeader(_)) => interfaces.clear(),
            NG(Block::InterfaceDescription(it)) => {
                let base: u64 = if it.if_tsresol < 0x80 { 10 } else { 2 };
                let rate = base.saturating_pow((it.if_tsresol & 0x7F).into());
                interfaces.push((it.linktype.0, rate));
                interfaces.truncate(MAX_INTERFACES);
            }
            Legacy(it) => packet = Some((0, Some((it.ts_sec, it.ts_usec.into())), it.data)),
            NG(Block::EnhancedPacket(it)) => {
                let ticks = u128::from(it.ts_high) << 32 | u128::from(it.ts_low);
                packet = Some((it.if_id as usize, Some((0, ticks)), it.packet_data()));
            }
            NG(Block::SimplePacket(it)) => packet = Some((0, None, it.packet_data())),
            NG(_) => {}
        }
        if let Some((index, stamp, data)) = packet {
            let &(link, rate) = interfaces.get(index).ok_or_else(|| damaged(bus.packets))?;
            let time = stamp.map(|(seconds, ticks): (u32, u128)| {
                let nanos = (ticks * 1_000_000_000 / u128::from(rate)).try_into();
                Duration::from_secs(seconds.into()) + Duration::from_nanos(nanos.unwrap_or(0))
            });
            if bus.packet(link, time, data, sink).is_break() {
                return Ok(());
            }
        }
        reader.consume(length);
    }
}

/// A device, and an endpoint's number with 80 added for input.
type Endpoint = (UsbDevice, u8);

#[derive(Default)]
struct Bus {
    packets: u64,
    start: Option<Duration>,
    /// The first link type, unless a later one is read.
    link: Option<i32>,
    /// The device whose SET_REPORT has its data in a later packet, as older USBPcap writes it.
    awaited: Option<UsbDevice>,
    streams: BTreeMap<Endpoint, Stream>,
}

impl Bus {
    /// A packet's endpoint, whether that is a bulk one, and its data.
    fn transfer<'a>(&mut self, link: i32, packet: &'a [u8]) -> Option<(Endpoint, bool, &'a [u8])> {
        let head: &[u8; 27] = packet.first_chunk()?;
        // A bus has a small number, which usbmon writes in either byte order.
        let ([bus, other, address, endpoint, kind], mut completed, size) = match link {
            USBPCAP => ([17, 18, 19, 21, 22], head[16] & 1 != 0, head[0].into()),
            USBMON => ([12, 13, 11, 10, 9], head[8] == b'C', 48),
            USBMON_MMAPPED => ([12, 13, 11, 10, 9], head[8] == b'C', 64),
            _ => return None,
        };
        let (endpoint, kind, mut data) = (head[endpoint], head[kind], packet.get(size..)?);
        let (bus, address) = (head[bus].max(head[other]), head[address]);
        let device = UsbDevice { bus, address };
        self.link = Some(link);
        match (kind, link) {
            (CONTROL, USBPCAP) if packet.get(27) == Some(&DATA_STAGE) => {
                self.awaited.take_if(|awaited| *awaited == device)?;
                completed = false;
            }
            (CONTROL, USBPCAP) => {
                data = data.strip_prefix(&SET_REPORT)?.get(6..)?;
                self.awaited = data.is_empty().then_some(device);
            }
            (CONTROL, _) if !completed && packet[40..].starts_with(&SET_REPORT) => {}
            (INTERRUPT | BULK, _) => {}
            _ => return None,
        }
        let has_id = kind != BULK && data.len() == REPORT_LEN + 1 && data[0] == 0;
        // Output travels with the request, and input with its completion.
        let is_data = completed == (endpoint >= 0x80) && !data.is_empty();
        is_data.then_some(((device, endpoint), kind == BULK, &data[has_id.into()..]))
    }

    fn packet(&mut self, link: i32, time: Option<Duration>, raw: &[u8], sink: &mut Sink) -> Flow {
        self.packets += 1;
        (self.start, self.link) = (self.start.or(time), self.link.or(Some(link)));
        if self.streams.len() >= MAX_ENDPOINTS {
            self.streams.retain(|_, stream| stream.is_followed);
        }
        let has_room = self.streams.len() < MAX_ENDPOINTS;
        let Some((key, is_bulk, data)) = self.transfer(link, raw).filter(|_| has_room) else {
            return Flow::Continue(());
        };
        let (is_input, since) = (key.1 >= 0x80, time.zip(self.start));
        let origin = Origin {
            direction: Some([Direction::ToDevice, Direction::ToHost][usize::from(is_input)]),
            time: since.map(|(time, start)| Time::Elapsed(time.saturating_sub(start))),
            line: Some(self.packets),
            usb: Some(key),
        };
        // The other half of a followed pair counts at once, since it may carry nothing but noise.
        let is_other_half = |((_, other), stream): (&Endpoint, &Stream)| {
            (*other >= 0x80) != is_input && stream.is_bulk == is_bulk
        };
        let is_partner = self.followed(key.0).map(is_other_half).min() == Some(true);
        let stream = self.streams.entry(key).or_default();
        let is_report = !is_bulk && data.len() == REPORT_LEN;
        let is_ours = wire::lone_control(data).is_some() || wire::header(data).is_some();
        stream.is_followed |= is_partner && is_bulk || is_report && (is_partner || is_ours);
        stream.is_bulk = is_bulk;
        stream.push(origin, data, sink)
    }

    fn followed(&self, device: UsbDevice) -> impl Iterator<Item = (&Endpoint, &Stream)> {
        let streams = self.streams.range((device, 0)..=(device, 0xFF));
        streams.filter(|(_, stream)| stream.is_followed)
    }

    fn finish(&self, sink: &mut Sink<'_>) -> Result<()> {
        // A serial adapter's interrupt endpoint carries only its modem lines.
        for (&(device, endpoint), stream) in self.streams.iter().filter(|it| it.1.is_bulk) {
            if self.followed(device).next().is_some() {
                let what = format!("not used, on endpoint {endpoint:02X} of device {device}");
                stream.unused.report("packet", &what, sink);
            }
        }
        Err(Error::invalid(match self.link {
            _ if self.streams.values().any(|stream| stream.is_followed) => return Ok(()),
            None => return Ok(()),
            Some(USBMON | USBMON_MMAPPED | USBPCAP) => NO_DEVICE.to_owned(),
            Some(link @ (186 | 266 | 288 | 293..=295)) => {
                format!("USB link type {link} is not read; {ADVICE}")
            }
            Some(_) => format!("the pcap file holds no USB packets; {ADVICE}"),
        }))
    }
}

/// One endpoint's data.
#[derive(Default)]
struct Stream {
    is_bulk: bool,
    is_followed: bool,
    /// Its last bytes and the lengths of their transfers, until it is followed.
    bytes: Vec<u8>,
    held: VecDeque<(Origin, usize)>,
    unused: Tally,
    /// Whether its packets start with an FTDI adapter's status, once that is known.
    is_ftdi: Option<bool>,
}

impl Stream {
    fn push(&mut self, origin: Origin, data: &[u8], sink: &mut Sink<'_>) -> Flow {
        // The modem status also tells the packets' size. The line status is mostly 60.
        let (speed, before) = (data[0] & 0x0F, self.bytes.len());
        let may_be_ftdi = self.is_bulk && origin.side() == 1 && matches!(speed, 1 | 2);
        self.is_ftdi = self.is_ftdi.or(match data.get(1).filter(|_| may_be_ftdi) {
            Some(line) => (line & 0x60 == 0x60).then_some(true),
            None => Some(false),
        });
        for packet in data.chunks(if speed == 2 { 512 } else { 64 }) {
            let status_len = if self.is_ftdi == Some(true) { 2 } else { 0 };
            self.bytes.extend(packet.iter().skip(status_len));
        }
        if self.bytes.len() > before {
            self.held.push_back((origin, self.bytes.len() - before));
            self.unused.add(origin.line);
            self.is_followed = self.is_followed || wire::has_frame(&self.bytes);
        }
        let shape = [Shape::Report, Shape::Burst][usize::from(self.is_bulk)];
        while (self.is_followed || self.bytes.len() > MAX_HELD)
            && let Some((origin, length)) = self.held.pop_front()
        {
            if self.is_followed {
                self.unused.0 -= 1;
                sink(Record::Bytes(origin, shape, &self.bytes[..length]))?;
            }
            self.bytes.drain(..length);
        }
        Flow::Continue(())
    }
}
