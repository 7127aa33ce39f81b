//! The messages of NetFlow v5, NetFlow v9 and IPFIX. Each function returns what follows its
//! message.

use std::net::SocketAddr;

use netflow_parser::static_versions::v5::V5;
use netflow_parser::variable_versions::{ipfix, v9};
use nom_derive::Parse;

use super::clock::{Clock, Stamp};
use super::plain::Plain;
use super::record::{Fields, set_transport};
use super::store::{DomainId, Full};
use super::template::Template;
use super::{Datagram, Decoder, Sink, deliver, problem};
use crate::model::{Flow, Reason, Record};

const CUT_SHORT: &str =
    "the datagram is cut short; check the path's MTU, or the capture's snap length";

/// Where and when a set was sent.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) exporter: SocketAddr,
    pub(super) domain: DomainId,
    pub(super) clock: Clock,
}

/// A message's origin, its sets, and what follows it.
fn open<'a>(message: &Datagram<&'a [u8]>) -> Option<(Origin, &'a [u8], &'a [u8])> {
    let (&[_, version], unread) = message.payload.split_first_chunk()?;
    let (seconds, uptime, number, sets, after) = if version == 9 {
        let (sets, header) = v9::Header::parse(unread).ok()?;
        (header.unix_secs, Some(header.sys_up_time), header.source_id, sets, &[][..])
    } else {
        let (rest, header) = ipfix::Header::parse(unread).ok()?;
        let length = usize::from(header.length).checked_sub(16)?;
        // The whole sets of a message that is cut short are still of use.
        let (sets, after) = rest.split_at(length.min(rest.len()));
        (header.export_time, None, header.observation_domain_id, sets, after)
    };
    let origin = Origin {
        exporter: message.exporter,
        domain: DomainId { exporter: message.exporter.ip(), version, number },
        clock: Clock::new(i64::from(seconds) * 1_000_000, uptime, message.arrival),
    };
    Some((origin, sets, after))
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
        let clock = Clock::new(sent, Some(header.sys_up_time), message.arrival);
        // The top two bits give the way of sampling.
        let announced = u64::from(header.sampling_interval & 0x3fff);
        let rate = self.config.rate_of(message.exporter.ip()).unwrap_or(announced);
        for read in flowsets {
            let mut record =
                Record::from(Flow::new(clock.sent(), read.src_addr.into(), read.dst_addr.into()));
            set_transport(
                &mut record,
                Some(read.protocol_number),
                [read.src_port, read.dst_port].map(Some),
            );
            (record.flow.packets, record.flow.bytes) =
                (Some(read.d_pkts.into()), Some(read.d_octets.into()));
            record.seen.tcp_flags = read.tcp_flags;
            clock.date(
                &mut record,
                Some(Stamp::Uptime(read.first)),
                Some(Stamp::Uptime(read.last)),
            );
            sink(Ok(record.sampled_one_in(rate)));
        }
        Ok(after)
    }

    /// NetFlow v9 or IPFIX.
    pub(super) fn templated<'a>(
        &mut self,
        message: &Datagram<&'a [u8]>,
        sink: Sink<'_>,
    ) -> Result<&'a [u8], String> {
        let (origin, mut sets, after) = open(message).ok_or(CUT_SHORT)?;
        self.templates.tidy(self.config.max_templates, origin.clock.sent());
        let mut learned = Vec::new();
        let outcome = loop {
            let &[a, b, c, d, ..] = sets else { break Ok(after) };
            let (id, length) = (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]));
            match (id, length) {
                (0, 0) => break Ok(after),
                // NetFlow v9 has no length, so the next message of a file shows by its version.
                (5 | 9 | 10, _) if origin.domain.version == 9 => break Ok(sets),
                _ => {}
            }
            let Some(set) = sets.get(4..length.into()) else { break Err(CUT_SHORT.to_owned()) };
            sets = &sets[length.into()..];
            match id {
                0..=3 => self.learn(&origin, id, set, &mut learned, sink),
                256.. => self.data(origin, id, set, sink),
                _ => {}
            }
        };
        self.templates.hear(origin.domain, origin.clock.sent());
        // Options go first, because they say how the flows were sampled.
        learned.sort_by_key(|&(is_options, _)| !is_options);
        for (_, id) in learned {
            for (origin, set) in self.waiting.release(origin.domain, id) {
                self.data(origin, id, &set, sink);
            }
        }
        outcome
    }

    fn learn(
        &mut self,
        origin: &Origin,
        set_id: u16,
        mut set: &[u8],
        learned: &mut Vec<(bool, u16)>,
        sink: Sink<'_>,
    ) {
        while set.len() >= 4 && set[..4] != [0; 4] {
            let (id, template);
            (set, id, template) = match Template::read(set_id, set) {
                Ok(read) => read,
                Err(cause) => {
                    return sink(Err(problem(origin.exporter, Reason::BadDatagram, &cause)));
                }
            };
            let Some(template) = template else { continue };
            let (is_options, limit) = (template.is_options, self.config.max_templates);
            match self.templates.learn(origin.domain, id, (origin.exporter.port(), template), limit)
            {
                Ok(()) => learned.push((is_options, id)),
                Err(Full) => deliver(origin.exporter, Err(Reason::TemplateLimit), sink),
            }
        }
    }

    fn data(&mut self, origin: Origin, id: u16, mut set: &[u8], sink: Sink<'_>) {
        let Origin { exporter, domain, clock } = origin;
        let Some(template) = self.templates.get(domain, id, exporter.port()) else {
            return self.waiting.hold(origin, id, set).unwrap_or_else(|lost| sink(Err(lost)));
        };
        let (shortest, started) = (template.shortest_record(), self.templates.started(domain));
        let overridden = self.config.rate_of(exporter.ip());
        // The last rate that was looked up, with the sampler and interface that it is for.
        let (mut options, mut announced) = (Vec::new(), None);
        // Each use is compiled apart, so that the short cut drops what it never sets.
        macro_rules! emit {
            ($fields:expr) => {{
                let fields = $fields;
                let rate = overridden.or(fields.sampling_rate().filter(|&rate| rate > 0));
                let sampled = [fields.sampler, fields.interface];
                let rate = rate.or_else(|| {
                    announced.take_if(|(known, _)| *known != sampled);
                    announced
                        .get_or_insert_with(|| (sampled, self.templates.rate(domain, sampled)))
                        .1
                });
                let clock = clock.started_at(fields.started.or(started));
                let record = fields.record(clock, &mut self.dissector);
                deliver(
                    exporter,
                    record.map(|record| record.sampled_one_in(rate.unwrap_or(1))),
                    sink,
                );
            }};
        }
        let plain = Plain::of(template).filter(|_| !template.is_options);
        // Some exporters pad with more zeros than a record is long.
        while set.len() >= shortest && set.iter().any(|&byte| byte != 0) {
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
                break;
            };
            set = rest;
            if template.is_options { options.push(fields) } else { emit!(fields) }
        }
        for fields in options {
            if self.templates.note(domain, &fields, self.config.max_templates).is_err() {
                deliver(exporter, Err(Reason::TemplateLimit), sink);
            }
        }
    }
}
