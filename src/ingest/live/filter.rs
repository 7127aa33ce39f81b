//! The capture filter, made to work on frames with VLAN tags.
//!
//! A filter reads its fields at fixed places. Linux takes one tag out of a frame before it applies
//! the filter, but a second tag (QinQ) moves every field, and the frame would fail unseen.

use pcap::{Active, Capture};

use crate::ingest::packet::LinkType;

/// Whether a tag stands where the EtherType would be.
const IS_TAGGED: &str = "(ether proto 0x8100 or ether proto 0x88a8 or ether proto 0x9100)";
/// These words move the places themselves, so whoever uses them has chosen the layers.
const SHIFTING: [&str; 4] = ["vlan", "mpls", "pppoes", "geneve"];

/// Sets the filter, for frames with up to two tags if it can.
pub(super) fn apply(
    capture: &mut Capture<Active>,
    link: LinkType,
    filter: &str,
    interface: &str,
) -> Result<(), pcap::Error> {
    // An error is to be about the operator's own words.
    capture.filter(filter, true)?;
    let mut words = filter.split(|character: char| !character.is_ascii_alphanumeric());
    if filter.trim().is_empty() || words.any(|word| SHIFTING.contains(&word)) {
        return Ok(());
    }
    if link == LinkType::ETHERNET {
        if capture.filter(&through_tags(filter), true).is_ok() {
            return Ok(());
        }
    } else if ![LinkType::SLL, LinkType::SLL2].contains(&link) {
        return Ok(());
    }
    tracing::warn!(
        "interface {interface}: the filter cannot match frames with two VLAN tags here; \
         if there are any, capture on the Ethernet interface itself, or without a filter"
    );
    Ok(())
}

/// Each `vlan` moves the places for all that follows it in the text.
fn through_tags(filter: &str) -> String {
    let here = format!("(not {IS_TAGGED} and ({filter}))");
    format!("{here} or (vlan and ({here} or (vlan and {here})))")
}
