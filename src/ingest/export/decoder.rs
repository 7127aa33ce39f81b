//! Tells the protocols apart, and holds what they have to remember.

use std::sync::Arc;

use super::datagram::{Datagram, Sink, problem};
use super::exporters::Exporters;
use super::sampling::PortRates;
use super::store::Templates;
use super::waiting::Waiting;
use crate::ingest::export_options::ExportConfig;
use crate::ingest::packet::Dissector;
use crate::model::{Reason, Tally, Time};

pub(in crate::ingest) struct Decoder {
    pub(super) config: ExportConfig,
    pub(in crate::ingest) templates: Templates,
    pub(super) port_rates: PortRates,
    pub(super) exporters: Exporters,
    pub(super) waiting: Waiting,
    /// For exporters that send the heads of sampled packets.
    pub(super) dissector: Dissector,
}

impl Decoder {
    /// For datagrams that come over the network, with the templates of an earlier run.
    pub(in crate::ingest) fn live(
        config: &ExportConfig,
        tunnels: bool,
        templates: Templates,
        tally: &Arc<Tally>,
    ) -> Self {
        let exporters = Exporters::new(Arc::clone(tally), true);
        Self { templates, exporters, ..Self::of_files(config, tunnels, tally) }
    }

    pub(in crate::ingest) fn of_files(
        config: &ExportConfig,
        tunnels: bool,
        tally: &Arc<Tally>,
    ) -> Self {
        Self {
            config: config.clone(),
            templates: Templates::default(),
            port_rates: PortRates::new(),
            exporters: Exporters::new(Arc::clone(tally), false),
            waiting: Waiting::default(),
            dissector: Dissector::new(tunnels),
        }
    }

    pub(in crate::ingest) fn configure(&mut self, config: &ExportConfig) {
        self.config.clone_from(config);
    }

    /// Whether the allow list lets `sender` in.
    pub(in crate::ingest) fn admits(&self, sender: std::net::IpAddr) -> bool {
        self.config.admits(sender)
    }

    pub(in crate::ingest) fn decode(&mut self, datagram: &Datagram<&[u8]>, sink: Sink<'_>) {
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

    /// Gives up on the templates and datagrams that have not come by `now`, or on all of them.
    pub(in crate::ingest) fn expire(&mut self, now: Option<Time>, sink: Sink<'_>) {
        self.waiting.expire(now, sink);
        self.exporters.count_losses(now);
    }

    /// Sets of records that wait for their template.
    pub(in crate::ingest) fn waiting(&self) -> usize {
        self.waiting.len()
    }

    /// Advice for the operator, while there are any.
    pub(in crate::ingest) fn notice(&self) -> Option<String> {
        self.waiting.notice()
    }
}
