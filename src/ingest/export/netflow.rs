//! The messages of NetFlow v5, NetFlow v9 and IPFIX. Each function returns what follows its
//! message.

use netflow_parser::static_versions::v5::V5;
use netflow_parser::variable_versions::{ipfix, v9};
use nom_derive::Parse;

use super::clock::Stamp;
use super::datagram::{Datagram, Sink, problem, skip};
use super::decoder::Decoder;
use super::exporters::{Protocol, Warning};
use super::fields::Fields;
use super::meaning::set_transport;
use super::origin::Origin;
use super::plain::Plain;
use super::sampling::{Rate, Selector, unswapped};
use super::sequence::Step;
use super::store::{DomainId, Full};
use super::template::Template;
use crate::model::{Flow, Reason, Record, Time};

const CUT_SHORT: &str =
    "the datagram is cut short; check the path's MTU, or the capture's snap length";

/// A message of NetFlow v9 or IPFIX.
struct Message<'a> {
    version: u8,
    seconds: u32,
    uptime: Option<u32>,
    sequence: u32,
    domain: u32,
    sets: &'a [u8],
    after: &'a [u8],
}

impl<'a> Message<'a> {
    fn read(payload: &'a [u8]) -> Option<Self> {
        let (&[_, version], unread) = payload.split_first_chunk()?;
        if version == 9 {
            let (sets, header) = v9::Header::parse(unread).ok()?;
            return Some(Self {
                version,
                seconds: header.unix_secs,
                uptime: Some(header.sys_up_time),
                sequence: header.sequence_number,
                domain: header.source_id,
                sets,
                after: &[],
            });
        }
        let (rest, header) = ipfix::Header::parse(unread).ok()?;
        let length = usize::from(header.length).checked_sub(16)?;
        // The whole sets of a message that is cut short are still of use.
        let (sets, after) = rest.split_at(length.min(rest.len()));
        Some(Self {
            version,
            seconds: header.export_time,
            uptime: None,
            sequence: header.sequence_number,
            domain: header.observation_domain_id,
            sets,
            after,
        })
    }
}

/// A template that a message has brought.
struct Learned {
    id: u16,
    is_options: bool,
}

/// What has to be said of the sampling of a set's records.
#[derive(Default)]
struct Doubts {
    has_swapped_rate: bool,
    has_unknown_rate: bool,
}

impl Decoder {
    pub(super) fn netflow5<'a>(
        &mut self,
        message: &Datagram<&'a [u8]>,
        sink: Sink<'_>,
    ) -> Result<&'a [u8], String> {
        let (after, V5 { header, flowsets }) = V5::parse_direct(&message.payload[2..]).map_err(
            |_| "the count of NetFlow v5 records does not fit the datagram; check the path's MTU",
        )?;
        let sent = i64::from(header.unix_secs) * 1_000_000 + i64::from(header.unix_nsecs / 1000);
        let engine = u16::from_be_bytes([header.engine_type, header.engine_id]).into();
        let now = message.arrival.unwrap_or(Time::at(sent));
        let stream = self.exporters.hear(message.exporter, Protocol::NetFlow5, engine, now);
        let clock = self.exporters.clock(stream, sent, Some(header.sys_up_time), message.arrival);
        self.exporters.number(stream, header.flow_sequence, Some(Step::of(header.count.into())));
        // The top two bits give the way of sampling.
        let announced = u64::from(header.sampling_interval & 0x3fff);
        let rate = self.config.rate_of(message.exporter.ip()).unwrap_or(announced);
        for read in flowsets {
            let flow = Flow::new(clock.sent(), read.src_addr.into(), read.dst_addr.into());
            let mut record = Record::from(flow);
            let ports = [read.src_port, read.dst_port].map(Some);
            set_transport(&mut record, Some(read.protocol_number), ports);
            record.flow.packets = Some(read.d_pkts.into());
            record.flow.bytes = Some(read.d_octets.into());
            record.seen.tcp_flags = read.tcp_flags;
            record.seen.observer = stream.observer;
            let [start, end] = [read.first, read.last].map(Stamp::Uptime);
            clock.date(&mut record, Some(start), Some(end), None);
            sink(Ok(record.sampled_one_in(rate)));
        }
        Ok(after)
    }

    /// NetFlow v9 or IPFIX.
    pub(super) fn templated<'a>(
        &mut self,
        datagram: &Datagram<&'a [u8]>,
        sink: Sink<'_>,
    ) -> Result<&'a [u8], String> {
        let message = Message::read(datagram.payload).ok_or(CUT_SHORT)?;
        let origin = self.origin_of(datagram, &message);
        self.templates.tidy(self.config.max_templates, origin.clock.sent());
        let (mut sets, mut learned, mut records) =
            (message.sets, Vec::new(), Some(Step::default()));
        let outcome = loop {
            let &[a, b, c, d, ..] = sets else { break Ok(message.after) };
            let (id, length) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
            match (id, length) {
                (0, 0) => break Ok(message.after),
                // NetFlow v9 has no length, so the next message of a file shows by its version.
                (5 | 9 | 10, _) if message.version == 9 => break Ok(sets),
                _ => {}
            }
            let Some(set) = sets.get(4..length.into()) else {
                records = None;
                break Err(CUT_SHORT.to_owned());
            };
            sets = &sets[length.into()..];
            match id {
                0..=3 => self.learn(&origin, id, set, &mut learned, sink),
                256.. => {
                    records = self.data(origin, id, set, sink).zip(records).map(|(a, b)| a.plus(b))
                }
                _ => {}
            }
        };
        let step = if message.version == 9 { Some(Step::of(1)) } else { records };
        self.exporters.number(origin.stream, message.sequence, step);
        self.templates.hear(origin.domain, origin.clock.sent());
        // Options go first, because they say how the flows were sampled.
        learned.sort_by_key(|template| !template.is_options);
        for Learned { id, .. } in learned {
            for (origin, set) in self.waiting.release(origin.domain, id) {
                self.data(origin, id, &set, sink);
            }
        }
        outcome
    }

    fn origin_of(&mut self, datagram: &Datagram<&[u8]>, message: &Message<'_>) -> Origin {
        let &Datagram { exporter, arrival, .. } = datagram;
        let &Message { version, seconds, uptime, domain: number, .. } = message;
        let protocol = if version == 9 { Protocol::NetFlow9 } else { Protocol::Ipfix };
        let claimed = i64::from(seconds) * 1_000_000;
        let now = arrival.unwrap_or(Time::at(claimed));
        let stream = self.exporters.hear(exporter, protocol, number, now);
        Origin {
            exporter,
            domain: DomainId { exporter: exporter.ip(), version, number },
            stream,
            clock: self.exporters.clock(stream, claimed, uptime, arrival),
        }
    }

    fn learn(
        &mut self,
        origin: &Origin,
        set_id: u16,
        mut set: &[u8],
        learned: &mut Vec<Learned>,
        sink: Sink<'_>,
    ) {
        while set.len() >= 4 && set[..4] != [0; 4] {
            let (rest, id, template) = match Template::read(set_id, set) {
                Ok(read) => read,
                Err(cause) => {
                    return sink(Err(problem(origin.exporter, Reason::BadDatagram, &cause)));
                }
            };
            set = rest;
            let Some(template) = template else { continue };
            let (is_options, limit) = (template.is_options, self.config.max_templates);
            match self.templates.learn(origin.domain, id, (origin.exporter.port(), template), limit)
            {
                Ok(()) => learned.push(Learned { id, is_options }),
                Err(Full) => skip(origin.exporter, Reason::TemplateLimit, sink),
            }
        }
    }

    /// Returns the number of records in the set, if they could all be read.
    fn data(&mut self, origin: Origin, id: u16, mut set: &[u8], sink: Sink<'_>) -> Option<Step> {
        let Origin { exporter, domain, stream, clock } = origin;
        let Some(template) = self.templates.get(domain, id, exporter.port()) else {
            self.waiting.hold(origin, id, set).unwrap_or_else(|lost| sink(Err(lost)));
            return None;
        };
        let (shortest, started) = (template.shortest_record(), self.templates.started(domain));
        let overridden = self.config.rate_of(exporter.ip());
        let (mut options, mut doubts, mut count) = (Vec::new(), Doubts::default(), Some(0));
        // The last rate that was looked up, and what for.
        let mut announced: Option<(Selector, Rate)> = None;
        // Each use is compiled apart, so that the short cut drops what it never sets.
        macro_rules! emit {
            ($fields:expr) => {{
                let fields = $fields;
                let own = || fields.sampling_rate().filter(|&rate| rate > 0);
                let rate = match overridden.or_else(|| own().map(|rate| doubts.check(rate))) {
                    Some(rate) => Rate::Known(rate),
                    None => {
                        let selector = Selector::of(&fields);
                        announced.take_if(|(known, _)| *known != selector);
                        let look_up =
                            || (selector, self.port_rates.rate(&self.templates, &origin, selector));
                        announced.get_or_insert_with(look_up).1
                    }
                };
                let clock = clock.started_at(fields.started.or(started));
                match fields.record(clock, &mut self.dissector) {
                    Ok(mut record) => {
                        record.seen.observer = stream.observer;
                        record.seen.sampled |= rate == Rate::Unknown;
                        doubts.has_unknown_rate |= rate == Rate::Unknown;
                        let rate = if let Rate::Known(rate) = rate { rate } else { 1 };
                        sink(Ok(record.sampled_one_in(rate)));
                    }
                    Err(reason) => skip(exporter, reason, sink),
                }
            }};
        }
        let plain = Plain::of(template).filter(|_| !template.is_options);
        // Some exporters pad with more zeros than a record is long.
        while set.len() >= shortest && set.iter().any(|&byte| byte != 0) {
            count = count.map(|count| count + 1);
            if let Some(plain) = &plain {
                emit!(plain.read(set));
                set = &set[shortest..];
                continue;
            }
            let mut fields = Fields::default();
            let Some(rest) = template.cut(set, |element, value| fields.take(element, value)) else {
                let cause = format!(
                    "a record does not fit template {id}; have it send its templates again"
                );
                sink(Err(problem(exporter, Reason::BadDatagram, &cause)));
                count = None;
                break;
            };
            set = rest;
            if template.is_options { options.push(fields) } else { emit!(fields) }
        }
        let optional = options.len() as u32;
        for fields in options {
            if self.take_options(&origin, &fields, &mut doubts).is_err() {
                skip(exporter, Reason::TemplateLimit, sink);
            }
        }
        self.warn_of(&origin, &doubts);
        count.map(|all| Step { count: all - optional, optional })
    }

    /// Takes a record that describes the exporter.
    fn take_options(
        &mut self,
        origin: &Origin,
        fields: &Fields<'_>,
        doubts: &mut Doubts,
    ) -> Result<(), Full> {
        self.templates.note_start(origin.domain, fields.started);
        let Some(rate) = fields.sampling_rate() else { return Ok(()) };
        let (rate, sampled) = (doubts.check(rate), Selector::of(fields).announced());
        self.templates.note_rate(origin.domain, sampled, rate, self.config.max_templates)?;
        self.port_rates.note(origin, sampled, rate);
        Ok(())
    }

    fn warn_of(&mut self, origin: &Origin, doubts: &Doubts) {
        const REMEDY: &str = "set its rate in export.sampling_rates";
        if doubts.has_swapped_rate {
            self.exporters.warn(origin.stream, Warning::ByteOrder, || {
                format!(
                    "its sampling rate is read with its bytes reversed; if that is wrong, {REMEDY}"
                )
            });
        }
        if doubts.has_unknown_rate {
            self.exporters.warn(origin.stream, Warning::UnknownRate, || {
                format!(
                    "it samples, but has not said at which rate for some flows, so their packets \
                     and bytes are not scaled up; have it send its sampler table, or {REMEDY}"
                )
            });
        }
    }
}

impl Doubts {
    /// The rate that is meant.
    #[inline(always)]
    fn check(&mut self, rate: u64) -> u64 {
        unswapped(rate).inspect(|_| self.has_swapped_rate = true).unwrap_or(rate)
    }
}
