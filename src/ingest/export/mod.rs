//! Flow export: NetFlow v5 and v9, IPFIX and sFlow v5, from UDP datagrams to records.

mod clock;
mod file;
mod netflow;
mod options;
mod plain;
mod record;
mod sflow;
mod store;
mod template;
mod waiting;

use std::net::SocketAddr;

pub(super) use file::ExportFile;
pub(crate) use options::ExportConfig;
pub(crate) use store::{Domain, DomainId, Sampled, Templates};
pub(crate) use template::Template;

use super::error::{InputError, Kind};
use super::packet::Dissector;
use crate::model::{Reason, Record, Time};
use waiting::Waiting;

/// The sFlow parser recurses into nested records, as deep as a datagram lets it.
pub(super) const DECODER_STACK: usize = 32 << 20;

pub(super) struct Datagram<Bytes> {
    pub(super) exporter: SocketAddr,
    /// `None` for a payload that was saved without its time.
    pub(super) arrival: Option<Time>,
    pub(super) payload: Bytes,
}

/// Takes each record, and each part that gave none.
pub(super) type Sink<'a> = &'a mut dyn FnMut(Result<Record, InputError>);

pub(super) struct Decoder {
    config: ExportConfig,
    pub(super) templates: Templates,
    waiting: Waiting,
    /// For exporters that send the heads of sampled packets.
    dissector: Dissector,
}

impl Decoder {
    pub(super) fn new(config: &ExportConfig, tunnels: bool, templates: Templates) -> Self {
        let (waiting, dissector) = (Waiting::default(), Dissector::new(tunnels));
        Self { config: config.clone(), templates, waiting, dissector }
    }

    pub(super) fn configure(&mut self, config: &ExportConfig) {
        self.config.clone_from(config);
    }

    pub(super) fn decode(&mut self, datagram: &Datagram<&[u8]>, sink: Sink<'_>) {
        let exporter = datagram.exporter;
        if !self.config.admits(exporter.ip()) {
            let advice =
                "not one of the exporters allowed; add it to export.exporters if it is yours";
            return sink(Err(problem(exporter, Reason::ExporterRefused, advice)));
        }
        // UDP brings one message at a time, but a file of payloads may hold several.
        let mut rest = datagram.payload;
        while rest.iter().any(|&byte| byte != 0) || rest.len() == datagram.payload.len() {
            let message = Datagram { payload: rest, ..*datagram };
            let outcome = match rest {
                [0, 5, ..] => self.netflow5(&message, sink),
                [0, 9, ..] | [0, 10, ..] => self.templated(&message, sink),
                [0, 0, 0, 5, ..] => self.sflow(&message, sink),
                &[0, version @ 1..=8, ..] => Err(format!(
                    "NetFlow version {version} is not supported; export version 5 or 9, or IPFIX"
                )),
                &[0, 0, 0, version @ 2..=4, ..] => {
                    Err(format!("sFlow version {version} is not supported; export version 5"))
                }
                _ if rest.len() < datagram.payload.len() => {
                    Err(format!("{} bytes follow the records that its header counts", rest.len()))
                }
                _ => {
                    Err("not NetFlow, IPFIX or sFlow; check what else sends to this port"
                        .to_owned())
                }
            };
            match outcome {
                Ok(after) => rest = after,
                Err(cause) => return sink(Err(problem(exporter, Reason::BadDatagram, &cause))),
            }
        }
    }

    /// Gives up on data whose template has not come by `now`, or on all of it.
    pub(super) fn expire(&mut self, now: Option<Time>, sink: Sink<'_>) {
        self.waiting.expire(now, sink);
    }

    /// Sets of records that wait for their template.
    pub(super) fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// Advice for the operator, while there are any.
    pub(super) fn notice(&self) -> Option<String> {
        self.waiting.notice()
    }
}

fn problem(exporter: SocketAddr, reason: Reason, cause: &str) -> InputError {
    let name = match exporter.ip() {
        unknown if unknown.is_unspecified() => "the exporter of the saved payloads".to_owned(),
        address => format!("exporter {address}"),
    };
    InputError::new(Kind::Row(reason), &name, None, cause)
}

/// Passes on a record, or says why there is none.
#[inline(always)]
fn deliver(exporter: SocketAddr, outcome: Result<Record, Reason>, sink: Sink<'_>) {
    // A sampled packet is a record of its own, unlike a captured one.
    let counted = outcome.map(|record| Record { count: 1, ..record });
    sink(counted.map_err(|reason| problem(exporter, reason, reason.meaning())));
}
