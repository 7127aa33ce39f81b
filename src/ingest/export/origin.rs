//! Where and when a set of NetFlow v9 or IPFIX records was sent.

use std::net::SocketAddr;

use super::clock::Clock;
use super::exporters::StreamRef;
use super::store::DomainId;

#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub(super) exporter: SocketAddr,
    pub(super) domain: DomainId,
    pub(super) stream: StreamRef,
    pub(super) clock: Clock,
}
