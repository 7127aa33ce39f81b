//! What a connection was made to: a protocol and a port.

use std::fmt;

use super::protocol::{ICMP, ICMP6, SCTP, TCP, UDP};

const LISTED_PORTS: usize = 4;
/// The protocols that have ports, in the order of their bits in [`Ports`].
const PORTED: [u8; 3] = [TCP, UDP, SCTP];

/// A protocol and the responder's port, written like `tcp/445` or `icmp`. Either may be unknown.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Service {
    pub(crate) protocol: Option<u8>,
    pub(crate) port: Option<u16>,
}

impl Service {
    /// Exporters put the type and code of ICMP where the port would be, so that is no port.
    #[inline]
    pub(crate) fn new(protocol: Option<u8>, port: Option<u16>) -> Self {
        Self { protocol, port: port.filter(|_| !matches!(protocol, Some(ICMP | ICMP6))) }
    }
}

impl fmt::Display for Service {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.protocol {
            Some(TCP) => formatter.write_str("tcp"),
            Some(UDP) => formatter.write_str("udp"),
            Some(SCTP) => formatter.write_str("sctp"),
            Some(ICMP) => formatter.write_str("icmp"),
            Some(ICMP6) => formatter.write_str("icmp6"),
            Some(number) => write!(formatter, "ip-{number}"),
            None => formatter.write_str("port"),
        }?;
        self.port.map_or(Ok(()), |port| write!(formatter, "/{port}"))
    }
}

/// The services of a link: the number of distinct destination ports, and the first few.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Ports {
    pub(crate) count: u32,
    pub(crate) first: [u16; LISTED_PORTS],
    /// For each listed port, a bit for each of TCP, UDP and SCTP that it was used with.
    pub(crate) protocols: [u8; LISTED_PORTS],
    /// The first protocol that came without a port, such as ICMP.
    pub(crate) portless: Option<u8>,
}

impl Ports {
    pub(crate) fn count(&self) -> u32 {
        self.count
    }

    pub(crate) fn listed(&self) -> &[u16] {
        &self.first[..LISTED_PORTS.min(self.count as usize)]
    }

    /// Those of the listed ports, and then the one without a port.
    pub(crate) fn services(&self) -> impl Iterator<Item = Service> {
        let ported = self.listed().iter().zip(self.protocols).flat_map(|(&port, bits)| {
            let known = (0..).zip(PORTED).filter(move |(bit, _)| bits >> bit & 1 == 1);
            let protocols = known.map(|(_, protocol)| Some(protocol));
            let protocols = protocols.chain((bits == 0).then_some(None));
            protocols.map(move |protocol| Service { protocol, port: Some(port) })
        });
        ported.chain(self.portless.map(|protocol| Service::new(Some(protocol), None)))
    }

    /// Notes a service. Once the list is full, `is_new` says whether a further port is new.
    #[inline]
    pub(crate) fn add(&mut self, service: Service, is_new: impl FnOnce(u16) -> bool) {
        let Some(port) = service.port else {
            self.portless = self.portless.or(service.protocol);
            return;
        };
        let place = self.listed().iter().position(|&listed| listed == port).or_else(|| {
            let next = self.count as usize;
            self.count += u32::from(next < LISTED_PORTS || is_new(port));
            *self.first.get_mut(next)? = port;
            Some(next)
        });
        let bit = PORTED.iter().position(|&protocol| Some(protocol) == service.protocol);
        if let (Some(place), Some(bit)) = (place, bit) {
            self.protocols[place] |= 1 << bit;
        }
    }

    /// Only listed ports can be recognised, so a port that neither lists counts again.
    pub(crate) fn absorb(&mut self, other: &Self) {
        let mut last_port = None;
        for service in other.services() {
            // A port that comes with two protocols is one port.
            self.add(service, |port| last_port != Some(port));
            last_port = service.port;
        }
        let unlisted = other.count - other.listed().len() as u32;
        self.count = (self.count + unlisted).min(1 << 16);
    }
}
