//! Private authorities.

use std::io::{BufReader, Write};
use std::net::TcpListener;
use std::process::Command;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use crate::common::{Outcome, Request, Scratch};
use crate::test_notify;

/// A folder with an authority, `ca.pem`, and a certificate of it for loopback: `own.pem`, `own.key`.
pub(crate) fn authority() -> Scratch {
    let scratch = Scratch::new();
    let common = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2";
    for own in [
        "-subj /CN=authority -keyout ca.key -out ca.pem",
        "-subj /CN=loopback -keyout own.key -out own.pem -CA ca.pem -CAkey ca.key \
         -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1",
    ] {
        let args = common.split(' ').chain(own.split_whitespace());
        Outcome::of(Command::new("openssl").args(args).current_dir(scratch.path("")), b"").ok();
    }
    scratch
}

#[test]
#[ignore = "needs openssl: make test-all"]
fn private_authority_is_trusted_only_when_it_is_named() {
    let (own, other) = (authority(), authority());
    let chain = vec![CertificateDer::from_pem_file(own.path("own.pem")).unwrap()];
    let key = PrivateKeyDer::from_pem_file(own.path("own.key")).unwrap();
    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let builder =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = builder.unwrap().with_no_client_auth().with_single_cert(chain, key);
    let config = Arc::new(config.unwrap());
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for socket in listener.incoming().flatten() {
            let connection = ServerConnection::new(Arc::clone(&config)).unwrap();
            let mut stream = BufReader::new(StreamOwned::new(connection, socket));
            if Request::read(&mut stream).is_some() {
                stream.get_mut().write_all(b"HTTP/1.1 204 So\r\n\r\n").unwrap();
            }
        }
    });
    let trusting =
        |file: &str| test_notify(&format!("{{type: webhook, url: '{url}', ca_file: {file}}}"));
    assert!(trusting(&own.path("ca.pem")).ok().contains("204"));
    for file in ["null", &other.path("ca.pem")] {
        assert!(trusting(file).ends(1, &[]).stdout.contains("certificate"));
    }
    trusting(&own.path("own.key")).ends(2, &["ca_file", "holds no certificate"]);
}
