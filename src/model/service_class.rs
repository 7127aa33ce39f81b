//! What the well-known ports are used for, as far as that changes what is ordinary on them.
//! The numbers are IANA's, or the product's own default.

use super::protocol::{TCP, UDP};
use super::service::Service;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ServiceClass {
    /// HTTP, HTTPS and QUIC on their own ports.
    Web,
    /// The ports that web servers and proxies use next most.
    AlternativeWeb,
    Dns,
    /// What every host does by the clock: time, DHCP, discovery, logging and monitoring.
    Housekeeping,
    /// Push messages, chat, calls and VPNs, whose clients keep in touch all day.
    KeepAlive,
    /// Delivery from one mail server to another.
    MailDelivery,
    /// What mail programs poll, with a password.
    Mailbox,
    /// A shell, desktop or file transfer that a person logs in to.
    RemoteLogin,
    /// Windows file sharing and remote calls.
    WindowsSharing,
    /// Databases and directories, which programs log in to.
    Database,
    /// BitTorrent's and eMule's defaults.
    PeerToPeer,
    Traceroute,
    /// Any other port.
    Rare,
    /// The input gives no port.
    Unknown,
}

impl Service {
    pub(crate) fn class(self) -> ServiceClass {
        use ServiceClass::*;
        let Some(port) = self.port else { return Unknown };
        let (may_be_tcp, may_be_udp) = (self.protocol != Some(UDP), self.protocol != Some(TCP));
        match port {
            80 | 443 => Web,
            8000 | 8080 | 8443 | 3128 if may_be_tcp => AlternativeWeb,
            53 | 853 => Dns,
            67 | 68 | 123 | 137 | 138 | 161 | 162 | 514 | 546 | 547 | 1900 | 3702 | 5351 | 5353
            | 5355
                if may_be_udp =>
            {
                Housekeeping
            }
            500
            | 1194
            | 1883
            | 3478..=3481
            | 3544
            | 4500
            | 5060
            | 5061
            | 5222
            | 5223
            | 5228
            | 5938
            | 8883
            | 19302
            | 41641
            | 51820 => KeepAlive,
            25 if may_be_tcp => MailDelivery,
            110 | 143 | 465 | 587 | 993 | 995 if may_be_tcp => Mailbox,
            21 | 22 | 23 | 2222 | 2323 | 3389 | 5900 | 5985 | 5986 if may_be_tcp => RemoteLogin,
            135 | 139 | 445 if may_be_tcp => WindowsSharing,
            389 | 636 | 1433 | 1521 | 3306 | 5432 | 6379 | 27017 if may_be_tcp => Database,
            4662 | 4672 | 6881..=6889 | 6969 | 51413 => PeerToPeer,
            33434..=33534 if may_be_udp => Traceroute,
            _ => Rare,
        }
    }
}
