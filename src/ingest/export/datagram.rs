//! What goes into the decoder, and where its results go.

use std::net::{IpAddr, SocketAddr};

use crate::ingest::error::{InputError, Kind};
use crate::model::{Reason, Record, Time};

pub(in crate::ingest) struct Datagram<Bytes> {
    pub(in crate::ingest) exporter: SocketAddr,
    /// `None` for a payload that was saved without its time.
    pub(in crate::ingest) arrival: Option<Time>,
    pub(in crate::ingest) payload: Bytes,
}

/// Takes each record, and each part that gave none.
pub(super) type Sink<'a> = &'a mut dyn FnMut(Result<Record, InputError>);

/// What messages call an exporter.
pub(super) fn name_of(exporter: IpAddr) -> String {
    match exporter.is_unspecified() {
        true => "the exporter of the saved payloads".to_owned(),
        false => format!("exporter {exporter}"),
    }
}

pub(super) fn problem(exporter: SocketAddr, reason: Reason, cause: &str) -> InputError {
    InputError::new(Kind::Row(reason), &name_of(exporter.ip()), None, cause)
}

/// Says why something from an exporter gave no record.
pub(super) fn skip(exporter: SocketAddr, reason: Reason, sink: Sink<'_>) {
    sink(Err(problem(exporter, reason, reason.meaning())));
}
