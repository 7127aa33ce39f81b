//! Names in DNS answers. Each address gets the name that was asked for, whatever aliases led to it.

use std::net::IpAddr;

use smoltcp::wire::{
    DnsFlags, DnsOpcode, DnsPacket, DnsQueryType, DnsQuestion, DnsRcode, DnsRecord, DnsRecordData,
};

use super::witness::{Unreadable, Witness};
use crate::model::NameSource;

/// In bytes, with a dot after each label.
const LONGEST_NAME: usize = 255;

/// Reads a message that a server sent to `client`. Of one that is cut short, the whole answers count.
pub(super) fn read(
    message: &[u8],
    client: IpAddr,
    witness: &mut Witness<'_>,
) -> Result<(), Unreadable> {
    let packet = DnsPacket::new_checked(message)?;
    let is_answer = packet.flags().contains(DnsFlags::RESPONSE)
        && packet.opcode() == DnsOpcode::Query
        && packet.rcode() == DnsRcode::NoError
        && packet.question_count() == 1
        && packet.answer_record_count() > 0;
    if !is_answer {
        return Ok(());
    }
    let (mut rest, question) = DnsQuestion::parse(packet.payload())?;
    if !matches!(question.type_, DnsQueryType::A | DnsQueryType::Aaaa) {
        return Ok(());
    }
    let mut name = Vec::with_capacity(question.name.len());
    for label in packet.parse_name(question.name) {
        name.extend(label?);
        name.push(b'.');
        if name.len() > LONGEST_NAME {
            return Err(Unreadable);
        }
    }
    let mut outcome = Ok(());
    let answers = (0..packet.answer_record_count()).map_while(|_| {
        let parsed = DnsRecord::parse(rest).inspect_err(|_| outcome = Err(Unreadable));
        let (after, answer) = parsed.ok()?;
        rest = after;
        Some(answer.data)
    });
    let addresses = answers.filter_map(|data| match data {
        DnsRecordData::A(address) => Some(address.into()),
        DnsRecordData::Aaaa(address) => Some(address.into()),
        _ => None,
    });
    witness.saw(NameSource::Dns, &name, addresses, Some(client));
    outcome
}
