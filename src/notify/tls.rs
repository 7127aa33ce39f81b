//! Reads the certificates that the settings name.

use std::path::Path;

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use crate::model::read_small_file;

/// All the certificates of a PEM file. `key` names the setting, for the error.
pub(super) fn certificates(key: &str, path: &Path) -> Result<Vec<CertificateDer<'static>>, String> {
    let complain = |cause: &dyn std::fmt::Display| format!("{key}: {}: {cause}", path.display());
    let text = read_small_file(path).map_err(|error| complain(&error))?;
    let found: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();
    let usable = |found: &Vec<CertificateDer<'_>>| {
        RootCertStore::empty().add_parsable_certificates(found.iter().cloned()).0 > 0
    };
    found.ok().filter(usable).ok_or_else(|| complain(&"it holds no certificate in PEM form"))
}
