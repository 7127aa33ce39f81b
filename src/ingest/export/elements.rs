//! The numbers by which a template names its fields.
//!
//! They are IANA's, up to 0x7000. The vendors' elements that matter are given numbers above that
//! here. Templates are saved with these numbers, so none may change.

/// Added to the number of a field of the reverse direction (RFC 5103).
pub(super) const REVERSE: u16 = 0x8000;
/// Stands for an element that is of no use.
pub(super) const UNUSED: u16 = 0;
pub(super) const INTERFACE: u16 = 10;

const FIRST_VENDORS: u16 = 0x7000;
/// Cisco's Application Visibility and Control names the two ends by their roles.
pub(super) const CLIENT_ADDRESS: u16 = 0x7000;
pub(super) const SERVER_ADDRESS: u16 = 0x7001;
pub(super) const CLIENT_PORT: u16 = 0x7002;
pub(super) const SERVER_PORT: u16 = 0x7003;
pub(super) const CLIENT_BYTES: u16 = 0x7004;
pub(super) const SERVER_BYTES: u16 = 0x7005;
/// Fields that matter only because they show which product has sent the record.
pub(super) const FROM_ASA: u16 = 0x7006;
pub(super) const FROM_NPROBE: u16 = 0x7007;
pub(super) const FROM_YAF: u16 = 0x7008;

/// IANA's private enterprise numbers.
const CISCO: u32 = 9;
const CERT: u32 = 6871;
const REVERSE_ENTERPRISE: u32 = 29_305;
const NTOP: u32 = 35_632;
/// Where nProbe's own elements begin in NetFlow v9.
const FIRST_OF_NPROBE: u16 = 57_472;

pub(super) fn of_ipfix(element: u16, enterprise: Option<u32>) -> u16 {
    match enterprise {
        None if element < FIRST_VENDORS => element,
        Some(REVERSE_ENTERPRISE) if element < FIRST_VENDORS => element | REVERSE,
        Some(CISCO) => of_cisco(element),
        Some(NTOP) => FROM_NPROBE,
        Some(CERT) => FROM_YAF,
        _ => UNUSED,
    }
}

/// NetFlow v9 has no enterprise numbers. Cisco sets the top bit of its own elements instead.
pub(super) fn of_netflow9(element: u16) -> u16 {
    match element {
        ..FIRST_VENDORS => element,
        FIRST_OF_NPROBE..60_000 => FROM_NPROBE,
        33_002 => FROM_ASA,
        // The firewall event, before version 9 of the ASA.
        40_005 => 233,
        0x8000.. => of_cisco(element - 0x8000),
        _ => UNUSED,
    }
}

fn of_cisco(element: u16) -> u16 {
    match element {
        12_236 | 12_238 => CLIENT_ADDRESS,
        12_237 | 12_239 => SERVER_ADDRESS,
        12_240 => CLIENT_PORT,
        12_241 => SERVER_PORT,
        8338 => CLIENT_BYTES,
        8337 => SERVER_BYTES,
        _ => UNUSED,
    }
}
