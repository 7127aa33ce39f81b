//! What the fields of an exported record mean: whose traffic it is, which way it went, and when.
//!
//! All of it is inlined, so that for a `plain` template the compiler drops what is never set.

use std::net::IpAddr;

use super::clock::Clock;
use super::fields::{Counts, Family, Fields, Product};
use crate::ingest::flow_table::{Role, by_port_class, by_port_number};
use crate::ingest::packet::{Dissector, Frame};
use crate::model::protocol::{ACK, ICMP, ICMP6, RST, SYN, has_ports};
use crate::model::{Counters, Flow, Outcome, Reason, Record, Scope};

impl Fields<'_> {
    /// The flow that the fields describe, or else the sampled packet that they hold.
    #[inline(always)]
    pub(super) fn record(&self, clock: Clock, dissector: &mut Dissector) -> Result<Record, Reason> {
        let flow = self.flow(clock);
        let (Err(_), Some((link, data))) = (&flow, self.packet_head) else { return flow };
        let packet = dissector.record(Frame { time: clock.sent(), link, data, missing: 0 })?;
        Ok(Record { count: 1, ..packet })
    }

    #[inline(always)]
    pub(super) fn flow(&self, clock: Clock) -> Result<Record, Reason> {
        let has_role_counts = self.initiator.sent.is_given() || self.responder.sent.is_given();
        let hosts = self.hosts();
        let roles = self.initiator.address.zip(self.responder.address);
        let roles = roles.filter(|_| hosts.is_none() || has_role_counts);
        let (src, dst) = roles.or(hosts).ok_or(Reason::NotIp)?;
        let mut record = Record::from(Flow::new(clock.sent(), src, dst));
        let ports = match roles {
            Some(_) => [self.initiator.port, self.responder.port],
            None => [self.ports[0].get(), self.ports[1].get()],
        };
        set_transport(&mut record, self.protocol.get(), ports);
        // An ASA gives the real addresses, and beside them what they are mapped to.
        if self.product != Some(Product::Asa) && roles.is_none() {
            translate(&mut record.flow, self.after.address, self.after.port);
        }
        let seen = &mut record.seen;
        seen.tcp_flags = self.forward.tcp_flags.get().unwrap_or(0);
        seen.reply_flags = self.reverse.tcp_flags.get().unwrap_or(0);
        seen.icmp_type = self.forward.icmp_type.get().or(seen.icmp_type);
        if seen.icmp_type == Some(0) && !matches!(self.product, Some(Product::Asa)) {
            seen.icmp_type = ports[1].map(icmp_type_in_port).or(seen.icmp_type);
        }
        seen.event = self.event;
        record.flow.outcome = self.is_denied.then_some(Outcome::Refused);
        clock.date(&mut record, self.forward.start.get(), self.forward.end.get(), self.duration);
        self.count(&mut record, clock, roles.is_some());
        Ok(record)
    }

    #[inline(always)]
    fn hosts(&self) -> Option<(IpAddr, IpAddr)> {
        let (src, dst) = match self.first_family.get()? {
            Family::V4 => (self.ipv4[0].get()?.into(), self.ipv4[1].get()?.into()),
            Family::V6 => (self.ipv6[0].get()?.to_canonical(), self.ipv6[1].get()?.to_canonical()),
        };
        (!(IpAddr::is_unspecified(&src) && IpAddr::is_unspecified(&dst))).then_some((src, dst))
    }

    /// Fills in the traffic, and with it whether the record shows one direction or both.
    #[inline(always)]
    fn count(&self, record: &mut Record, clock: Clock, is_from_client: bool) {
        let (forward, reverse) = (self.forward, self.reverse);
        let has_role_counts = self.initiator.sent.is_given() || self.responder.sent.is_given();
        let mut sent = forward.delta.or(forward.total);
        let mut received = reverse.delta.or(reverse.total);
        if !sent.is_given() || (sent.is_zero() && !self.has_reverse_as_out()) {
            sent = self.after.sent.or(sent);
        } else if !received.is_given() && self.has_reverse_as_out() {
            received = self.after.sent;
        }
        // YAF calls its counts totals, but starts them again with each record.
        let is_total = forward.total.is_given() && !forward.delta.is_given() && !has_role_counts;
        if is_total && self.product != Some(Product::Yaf) {
            record.seen.counters = Counters::Total;
        }
        let is_event = self.event.is_some() || self.is_denied;

        if has_role_counts {
            if self.biflow_direction == Some(2) && !is_from_client {
                record.reverse();
            }
            record.seen.scope = Scope::Report;
            record.set_volumes(self.initiator.sent.volume(), self.responder.sent.volume());
            record.flow.packets = record.flow.packets.or(sent.packets);
        } else if received.is_given() {
            record.set_volumes(sent.volume(), received.volume());
            self.orient_biflow(record, clock, sent, received);
        } else {
            record.flow.packets = sent.packets;
            record.flow.bytes = sent.bytes;
            // These records are about a whole connection, and do not split its traffic.
            if is_from_client || (is_event && sent.packets.is_none() && !forward.delta.is_given()) {
                record.seen.scope = Scope::Report;
            }
        }
    }

    /// By the standard, elements 23 and 24 count the same packets again, as they leave the
    /// exporter. nProbe and some firewalls use them for the reverse direction.
    #[inline(always)]
    fn has_reverse_as_out(&self) -> bool {
        let (coming, leaving) = (self.forward.delta, self.after.sent);
        let differs = !leaving.is_zero() && !coming.is_zero() && leaving.bytes != coming.bytes;
        leaving.is_given()
            && (differs || self.biflow_direction.is_some() || self.product == Some(Product::NProbe))
    }

    /// Makes a record of both directions begin at its initiator.
    #[inline(always)]
    fn orient_biflow(&self, record: &mut Record, clock: Clock, sent: Counts, received: Counts) {
        let mut reply = record.clone();
        clock.date(&mut reply, self.reverse.start.get(), self.reverse.end.get(), None);
        let lead =
            self.reverse.start.get().filter(|start| !start.is_blank() && !received.is_zero());
        let lead = lead.map(|_| reply.flow.time.unix_micros() - record.flow.time.unix_micros());
        if lead.is_some() {
            let start = if sent.is_zero() {
                reply.flow.time
            } else {
                record.flow.time.min(reply.flow.time)
            };
            let end = if sent.is_zero() { reply.end() } else { record.end().max(reply.end()) };
            record.flow.time = start;
            record.lasted = end.unix_micros() - start.unix_micros();
            record.flow.duration = Some(record.lasted as u64).into();
        }

        let declared = match self.biflow_direction {
            Some(1) => Some(Role::Initiator),
            Some(2) => Some(Role::Responder),
            _ => None,
        };
        // With traffic one way only, it is like any record of one direction.
        let is_one_way = declared.is_none() && sent.is_zero() != received.is_zero();
        let is_reversed = match declared {
            Some(role) => role == Role::Responder,
            None if is_one_way => sent.is_zero(),
            None => self.role_of_source(record, lead) == Some(Role::Responder),
        };
        if is_reversed {
            record.reverse();
            record.seen.icmp_type = self.reverse.icmp_type.get().or(record.seen.icmp_type);
        }
        let is_cumulative = record.seen.counters == Counters::Total || self.event.is_some();
        record.seen.scope =
            if is_one_way && !is_cumulative { Scope::Direction } else { Scope::Report };
    }

    /// The role of a biflow's source, if anything shows it. `lead` is how much sooner it sent.
    #[inline(always)]
    fn role_of_source(
        &self,
        Record { flow, seen, .. }: &Record,
        lead: Option<i64>,
    ) -> Option<Role> {
        let only_asks = |flags: u8| flags & (SYN | ACK) == SYN;
        let only_resets = |flags: u8| flags & !ACK == RST;
        let is_echo_request = |icmp_type| matches!(icmp_type, Some(8 | 128));
        let role = |is_initiator| if is_initiator { Role::Initiator } else { Role::Responder };
        if only_asks(seen.tcp_flags) != only_asks(seen.reply_flags) {
            Some(role(only_asks(seen.tcp_flags)))
        } else if only_resets(seen.tcp_flags) != only_resets(seen.reply_flags) {
            Some(role(only_resets(seen.reply_flags)))
        } else if matches!(flow.protocol, Some(ICMP | ICMP6)) {
            let is_reply = matches!(seen.icmp_type, Some(0 | 129));
            Some(role(!(is_reply && is_echo_request(self.reverse.icmp_type.get()))))
        } else if let Some(lead) = lead.filter(|&lead| lead != 0) {
            Some(role(lead > 0))
        } else {
            // Most exporters put the initiator first, but softflowd puts the lower address first.
            let may_be_sorted = flow.src <= flow.dst && self.product.is_none();
            let is_arbitrary = may_be_sorted || self.biflow_direction.is_some();
            by_port_class(flow).or_else(|| by_port_number(flow)).filter(|_| is_arbitrary)
        }
    }
}

/// Makes `record` one direction of a flow of this protocol.
#[inline(always)]
pub(super) fn set_transport(record: &mut Record, protocol: Option<u8>, ports: [Option<u16>; 2]) {
    record.seen.scope = Scope::Direction;
    record.flow.protocol = protocol;
    if protocol.is_none_or(has_ports) {
        [record.flow.src_port, record.flow.dst_port] = ports;
    } else if let Some(ICMP | ICMP6) = protocol {
        record.seen.icmp_type = ports[1].map(icmp_type_in_port);
    }
}

/// Exporters put the type and code of ICMP where the destination port would be.
#[inline(always)]
fn icmp_type_in_port(type_and_code: u16) -> u8 {
    (type_and_code >> 8) as u8
}

/// Gives a flow its destination after NAT. The real ends of a packet are its source before the
/// translation and its destination after it, so the two directions then name the same two hosts.
#[inline(always)]
pub(super) fn translate(flow: &mut Flow, address: Option<IpAddr>, port: Option<u16>) {
    let is_private = |address: IpAddr| matches!(address, IpAddr::V4(v4) if v4.is_private());
    // Some exporters give the inside address first, and then the public one that stands for it.
    if address
        .is_some_and(|address| is_private(flow.dst) && address.is_ipv4() && !is_private(address))
    {
        return;
    }
    flow.dst = address.unwrap_or(flow.dst);
    flow.dst_port = flow.dst_port.map(|before| port.unwrap_or(before));
}
