//! IPFIX files (RFC 5655), which are messages one after another.

use std::sync::Arc;

use super::decoder::Decoder;
use super::file::{next_payload, saved};
use crate::ingest::error::InputError;
use crate::ingest::export_options::ExportConfig;
use crate::ingest::log::{Head, LogFormat, Output, Refusal};
use crate::ingest::text::lines::Lines;

pub(in crate::ingest) struct IpfixFile(Box<Decoder>);

impl LogFormat for IpfixFile {
    const NAME: &'static str = "an IPFIX file";

    fn recognise(head: &Head<'_>) -> Result<Option<Self>, Refusal> {
        // The version and length of a message, and the id and length of its first set.
        let word = |at: usize| head.bytes.get(at..)?.first_chunk().copied().map(u16::from_be_bytes);
        let is_ipfix = match (word(0), word(2), word(16), word(18)) {
            (Some(10), Some(16), Some(10), _) => true,
            (Some(10), Some(length @ 20..), Some(2 | 3 | 256..), Some(set @ 4..)) => {
                set <= length - 16
            }
            _ => false,
        };
        Ok(is_ipfix.then(|| {
            // A file names no exporter that the list of those allowed could admit.
            let config =
                ExportConfig { exporters: Vec::new(), ..head.export.cloned().unwrap_or_default() };
            Self(Box::new(Decoder::of_files(&config, head.config.tunnels, &Arc::default())))
        }))
    }

    fn read_batch(&mut self, input: &mut Lines, out: &mut Output) -> bool {
        while !out.is_full() {
            match next_payload(input) {
                Ok(Some(payload)) => self.0.decode(&saved(&payload[..]), &mut |item| {
                    out.items.push_back(item.map_err(|error| in_file(&error, &out.file)));
                }),
                Ok(None) => return false,
                Err(failure) => {
                    out.items.push_back(Err(InputError::unreadable(&out.file, failure)));
                    return false;
                }
            }
        }
        true
    }

    fn finish(&mut self, out: &mut Output) {
        self.0.expire(None, &mut |item| {
            out.items.push_back(item.map_err(|error| in_file(&error, &out.file)));
        });
    }

    fn has_lines(&self) -> bool {
        false
    }
}

fn in_file(error: &InputError, file: &str) -> InputError {
    InputError::new(error.kind(), file, None, error)
}
