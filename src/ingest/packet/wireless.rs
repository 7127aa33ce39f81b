//! IEEE 802.11 frames, and the headers that capture drivers put before them.

use crate::model::Reason;

/// The start of an LLC header with a SNAP extension, which is followed by an EtherType.
const SNAP: &[u8] = &[0xaa, 0xaa, 0x03, 0, 0];

/// The frame after a radiotap or PPI header. Both give their length in the same place.
pub(super) fn after_radiotap(frame: &[u8]) -> Result<&[u8], Reason> {
    let &[_, _, low, high, ..] = frame else { return Err(Reason::BadPacket) };
    frame.get(u16::from_le_bytes([low, high]).into()..).ok_or(Reason::BadPacket)
}

/// The frame after a Prism or AVS header.
pub(super) fn after_prism(frame: &[u8]) -> Result<&[u8], Reason> {
    const PRISM_LENGTH: usize = 144;
    let length = match *frame {
        [0x80, 0x21, 0x10, _, a, b, c, d, ..] => u32::from_be_bytes([a, b, c, d]) as usize,
        _ => PRISM_LENGTH,
    };
    frame.get(length..).ok_or(Reason::BadPacket)
}

/// The EtherType and payload of a data frame. Of an aggregate, it is those of the first packet.
pub(super) fn payload(frame: &[u8]) -> Result<(u16, &[u8]), Reason> {
    const VERSION_AND_TYPE: u8 = 0x0f;
    const DATA: u8 = 0x08;
    const NO_BODY: u8 = 0x40;
    const QOS: u8 = 0x80;
    const FOUR_ADDRESSES: u8 = 0x03;
    const PROTECTED: u8 = 0x40;
    const HT_CONTROL: u8 = 0x80;
    const AGGREGATE: u8 = 0x80;
    const SUBFRAME_HEADER: usize = 14;

    let &[kind, flags, ..] = frame else { return Err(Reason::BadPacket) };
    if kind & (VERSION_AND_TYPE | NO_BODY) != DATA {
        return Err(Reason::NotIp);
    } else if flags & PROTECTED != 0 {
        return Err(Reason::Encrypted);
    }
    let mut header = if flags & FOUR_ADDRESSES == FOUR_ADDRESSES { 30 } else { 24 };
    let mut subframe = 0;
    if kind & QOS != 0 {
        let qos = frame.get(header).ok_or(Reason::BadPacket)?;
        subframe = if qos & AGGREGATE != 0 { SUBFRAME_HEADER } else { 0 };
        header += if flags & HT_CONTROL != 0 { 6 } else { 2 };
    }
    // Some drivers pad the header to a multiple of four bytes.
    let bodies = [header, header.next_multiple_of(4)].map(|start| frame.get(start + subframe..));
    match bodies.into_iter().flatten().find_map(|body| body.strip_prefix(SNAP)) {
        Some(&[_, high, low, ref rest @ ..]) => Ok((u16::from_be_bytes([high, low]), rest)),
        _ => Err(Reason::NotIp),
    }
}
