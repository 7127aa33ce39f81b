//! Stored format: a link in version 2 of a sensor's message, with its samples, and a sighting of a name.
//!
//! What follows from the rest is left out: the sums of a link that has a sample of every
//! connection, and the total of a sample that knows both directions.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::model::{self, Locality, Outcomes, Ports, Service, Time};

pub(in crate::cluster) const VERSION: u8 = 2;

#[derive(Serialize, Deserialize)]
pub(in crate::cluster) struct Link {
    pub(super) src: IpAddr,
    pub(super) dst: IpAddr,
    pub(super) allowed: bool,
    pub(super) delay: u16,
    pub(super) is_src_inside: Option<bool>,
    pub(super) is_dst_inside: Option<bool>,
    /// `None` if they are the sums of the samples.
    pub(super) sums: Option<Sums>,
    pub(super) samples: Vec<Sample>,
}

#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Sums {
    pub(super) flows: f64,
    pub(super) packets: u64,
    pub(super) bytes: u64,
    pub(super) port_count: u32,
    pub(super) first_ports: [u16; 4],
    pub(super) protocols: [u8; 4],
    pub(super) portless: Option<u8>,
    pub(super) starts: u32,
    pub(super) answered: u32,
    pub(super) refused: u32,
    pub(super) unanswered: u32,
    pub(super) sent: Volume,
    pub(super) received: Volume,
    pub(super) duration: Option<u64>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Sample {
    /// Microseconds after the link's sample before it, or after the start of the slice.
    after: i64,
    src_port: Option<u16>,
    protocol: Option<u8>,
    port: Option<u16>,
    outcome: Option<Outcome>,
    duration: Option<u64>,
    /// `None` if it is the sum of the two directions.
    total: Option<Volume>,
    sent: Volume,
    received: Volume,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Volume {
    packets: Option<u64>,
    bytes: Option<u64>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Outcome {
    Answered,
    Refused,
    Unanswered,
}

#[derive(Serialize, Deserialize)]
pub(in crate::cluster) struct Sighting {
    /// Microseconds before the end of its slice.
    before: u64,
    address: IpAddr,
    source: NameSource,
    name: String,
    client: Option<IpAddr>,
}

#[derive(Serialize, Deserialize)]
enum NameSource {
    Dhcp,
    Dns,
    Tls,
}

impl Sighting {
    /// `end` is that of its slice, in microseconds.
    pub(in crate::cluster) fn pack(sighting: &model::Sighting, end: i64) -> Self {
        Self {
            before: end.abs_diff(sighting.time.unix_micros()),
            address: sighting.address,
            source: match sighting.source {
                model::NameSource::Dhcp => NameSource::Dhcp,
                model::NameSource::Dns => NameSource::Dns,
                model::NameSource::Tls => NameSource::Tls,
            },
            name: sighting.name.as_str().to_owned(),
            client: sighting.client,
        }
    }

    /// `None` if it has an impossible time.
    pub(in crate::cluster) fn unpack(self, end: i64) -> Option<model::Sighting> {
        Some(model::Sighting {
            time: Time::from_unix_micros(end.checked_sub_unsigned(self.before)?)?,
            address: self.address,
            source: match self.source {
                NameSource::Dhcp => model::NameSource::Dhcp,
                NameSource::Dns => model::NameSource::Dns,
                NameSource::Tls => model::NameSource::Tls,
            },
            name: model::HostName::restore(self.name),
            client: self.client,
        })
    }
}

impl Link {
    /// `start` is that of its slice, in microseconds.
    pub(in crate::cluster) fn pack(
        link: &model::Link,
        samples: &[model::Sample],
        start: i64,
    ) -> Self {
        let mut before = start;
        let pack = |sample: &model::Sample| {
            let time = sample.time.unix_micros();
            Sample::pack(sample, time - std::mem::replace(&mut before, time))
        };
        Self {
            src: link.src,
            dst: link.dst,
            allowed: link.allowed,
            delay: link.delay,
            is_src_inside: link.locality.src,
            is_dst_inside: link.locality.dst,
            sums: Some(Sums::of(link)).filter(|sums| *sums != Sums::of_samples(samples)),
            samples: samples.iter().map(pack).collect(),
        }
    }

    /// The link and its samples. `None` if one of them has an impossible time.
    pub(in crate::cluster) fn unpack(
        self,
        start: i64,
    ) -> Option<(model::Link, Vec<model::Sample>)> {
        let mut time = start;
        let unpack = |sample: &Sample| {
            time = time.checked_add(sample.after)?;
            Some(sample.unpack(Time::from_unix_micros(time)?))
        };
        let samples = self.samples.iter().map(unpack).collect::<Option<Vec<_>>>()?;
        let sums = self.sums.unwrap_or_else(|| Sums::of_samples(&samples));
        let link = model::Link {
            delay: self.delay,
            flows: sums.flows,
            packets: sums.packets,
            bytes: sums.bytes,
            ports: Ports {
                count: sums.port_count,
                first: sums.first_ports,
                protocols: sums.protocols,
                portless: sums.portless,
            },
            starts: sums.starts,
            outcomes: Outcomes {
                answered: sums.answered,
                refused: sums.refused,
                unanswered: sums.unanswered,
            },
            sent: sums.sent.into(),
            received: sums.received.into(),
            duration: sums.duration.into(),
            locality: Locality { src: self.is_src_inside, dst: self.is_dst_inside },
            ..model::Link::new(self.src, self.dst, self.allowed)
        };
        Some((link, samples))
    }
}

impl Sums {
    fn of(link: &model::Link) -> Self {
        Self {
            flows: link.flows,
            packets: link.packets,
            bytes: link.bytes,
            port_count: link.ports.count,
            first_ports: link.ports.first,
            protocols: link.ports.protocols,
            portless: link.ports.portless,
            starts: link.starts,
            answered: link.outcomes.answered,
            refused: link.outcomes.refused,
            unanswered: link.outcomes.unanswered,
            sent: link.sent.into(),
            received: link.received.into(),
            duration: link.duration.get(),
        }
    }

    /// Each sample is one connection. This rule is part of the format.
    fn of_samples(samples: &[model::Sample]) -> Self {
        let mut ports = Ports::default();
        let mut duration = model::Count::UNKNOWN;
        let [mut total, mut sent, mut received] = [model::Volume::default(); 3];
        for sample in samples {
            ports.add(sample.service, |_| true);
            duration.add(sample.duration);
            total.add(sample.total);
            sent.add(sample.sent);
            received.add(sample.received);
        }
        let count = |outcome| {
            samples.iter().filter(|sample| sample.outcome == Some(outcome)).count() as u32
        };
        Self {
            flows: samples.len() as f64,
            packets: total.packets.get().unwrap_or(0),
            bytes: total.bytes.get().unwrap_or(0),
            port_count: ports.count,
            first_ports: ports.first,
            protocols: ports.protocols,
            portless: ports.portless,
            starts: samples.len() as u32,
            answered: count(model::Outcome::Answered),
            refused: count(model::Outcome::Refused),
            unanswered: count(model::Outcome::Unanswered),
            sent: sent.into(),
            received: received.into(),
            duration: duration.get(),
        }
    }
}

impl Sample {
    fn pack(sample: &model::Sample, after: i64) -> Self {
        let is_sum = sample.total == both(sample.sent, sample.received);
        Self {
            after,
            src_port: sample.src_port,
            protocol: sample.service.protocol,
            port: sample.service.port,
            outcome: sample.outcome.map(|outcome| match outcome {
                model::Outcome::Answered => Outcome::Answered,
                model::Outcome::Refused => Outcome::Refused,
                model::Outcome::Unanswered => Outcome::Unanswered,
            }),
            duration: sample.duration.get(),
            total: (!is_sum).then(|| sample.total.into()),
            sent: sample.sent.into(),
            received: sample.received.into(),
        }
    }

    fn unpack(&self, time: Time) -> model::Sample {
        let sent = self.sent.into();
        let received = self.received.into();
        model::Sample {
            time,
            src_port: self.src_port,
            service: Service { protocol: self.protocol, port: self.port },
            outcome: self.outcome.map(|outcome| match outcome {
                Outcome::Answered => model::Outcome::Answered,
                Outcome::Refused => model::Outcome::Refused,
                Outcome::Unanswered => model::Outcome::Unanswered,
            }),
            duration: self.duration.into(),
            total: self.total.map_or_else(|| both(sent, received), Into::into),
            sent,
            received,
        }
    }
}

fn both(mut sent: model::Volume, received: model::Volume) -> model::Volume {
    sent.add(received);
    sent
}

impl From<model::Volume> for Volume {
    fn from(volume: model::Volume) -> Self {
        Self { packets: volume.packets.get(), bytes: volume.bytes.get() }
    }
}

impl From<Volume> for model::Volume {
    fn from(volume: Volume) -> Self {
        Self { packets: volume.packets.into(), bytes: volume.bytes.into() }
    }
}
