//! A flow as nfdump has stored it, in either layout.

use std::net::IpAddr;

use crate::ingest::export::clock::{Clock, Stamp};
use crate::ingest::export::fields::{Counts, Family, Fields, Product};
use crate::model::{Event, Observer, Reason, Record, Time};

#[derive(Default)]
pub(super) struct Stored {
    /// nfdump's number for the exporter.
    pub(super) exporter: u16,
    /// Its counts have been scaled up already.
    pub(super) is_sampled: bool,
    /// In milliseconds since 1970, or zero.
    pub(super) first: u64,
    pub(super) last: u64,
    /// When the event happened, or else when the record was received.
    pub(super) reported: u64,
    pub(super) hosts: Option<[IpAddr; 2]>,
    pub(super) ports: [u16; 2],
    pub(super) protocol: u8,
    pub(super) tcp_flags: u8,
    pub(super) forwarding_status: u8,
    pub(super) incoming: Counts,
    /// nfdump puts the reverse direction here, and also the counts on the way out.
    pub(super) outgoing: Counts,
    pub(super) biflow_direction: u8,
    pub(super) firewall_event: u8,
    pub(super) nat_event: u8,
    pub(super) is_from_asa: bool,
    pub(super) nat_destination: Option<IpAddr>,
    pub(super) nat_port: u16,
}

impl Stored {
    pub(super) fn record(&self) -> Result<Record, Reason> {
        let last = [self.last, self.reported, self.first].into_iter().find(|&time| time > 0);
        let micros = last.and_then(|millis| i64::try_from(millis).ok()?.checked_mul(1000));
        let sent = micros.and_then(Time::from_unix_micros).ok_or(Reason::BadTime)?;
        let clock = Clock::new(sent.unix_micros(), None, None, false);
        let mut record = self.fields().ok_or(Reason::NotIp)?.flow(clock)?;
        record.seen.observer = Observer::unlisted(&self.exporter.to_le_bytes());
        record.seen.sampled = self.is_sampled;
        Ok(record)
    }

    /// The fields that the exporter had sent. nfdump stores zeros for those that it had not.
    fn fields(&self) -> Option<Fields<'static>> {
        let mut fields = Fields::default();
        // An IPv4 address comes out of this form as it went in.
        fields.first_family.offer(0, Family::V6);
        for (end, host) in self.hosts?.into_iter().enumerate() {
            let host = match host {
                IpAddr::V4(host) => host.to_ipv6_mapped(),
                IpAddr::V6(host) => host,
            };
            fields.ipv6[end].offer(0, host);
            fields.ports[end].offer(0, self.ports[end]);
        }
        fields.protocol.offer(0, self.protocol);
        fields.forward.tcp_flags.offer(0, self.tcp_flags);
        fields.forward.start.offer(0, Stamp::Milliseconds(self.first));
        let last = if self.last > 0 { self.last } else { self.reported };
        fields.forward.end.offer(0, Stamp::Milliseconds(last));
        fields.take_forwarding_status(self.forwarding_status.into());
        fields.take_firewall_event(self.firewall_event.into());
        fields.take_nat_event(self.nat_event.into());
        fields.biflow_direction = Some(self.biflow_direction).filter(|&direction| direction > 0);
        fields.after.address = self.nat_destination.filter(|host| !host.is_unspecified());
        fields.after.port = Some(self.nat_port).filter(|&port| port > 0);

        let has_packets = [self.incoming, self.outgoing].iter().any(|way| way.packets > Some(0));
        let has_traffic = !self.incoming.is_zero() || !self.outgoing.is_zero();
        let given = |way: Counts| Counts { packets: way.packets.filter(|_| has_packets), ..way };
        if self.is_from_asa {
            fields.product = Some(Product::Asa);
            if matches!(fields.event, Some(Event::Updated | Event::Deleted)) {
                fields.initiator.sent = given(self.incoming);
                fields.responder.sent = given(self.outgoing);
            }
        } else if has_traffic {
            fields.forward.delta = given(self.incoming);
            match self.incoming.is_zero() {
                true => fields.reverse.delta = given(self.outgoing),
                false => fields.after.sent = given(self.outgoing),
            }
        }
        Some(fields)
    }
}
