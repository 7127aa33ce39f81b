//! Two network namespaces joined by a veth pair. Neither has a name or a route to anywhere else,
//! and both end with the test's thread.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, UdpSocket};
use std::os::fd::AsRawFd;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use nix::sched::{CloneFlags, setns, unshare};

use crate::common::{Outcome, eventually};

/// The server's interface.
pub(crate) const TAP: &str = "tap0";
pub(crate) const SERVER: &str = "10.203.0.1";
pub(crate) const CLIENT: &str = "10.203.0.2";

pub(crate) fn ip(args: &[&str]) -> String {
    Outcome::of(Command::new("ip").args(args), b"").ok()
}

pub(crate) struct Network {
    client: Arc<File>,
}

impl Network {
    /// Moves this thread, and what it starts, into the server's namespace.
    pub(crate) fn enter() -> Self {
        let new_namespace = || {
            unshare(CloneFlags::CLONE_NEWNET).expect("making a network namespace takes root");
            // No chatter of the kernel's own. The machine may have no IPv6 to turn off.
            let _ = std::fs::write("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");
            ip(&["link", "set", "lo", "up"]);
            File::open("/proc/thread-self/ns/net").unwrap()
        };
        let network = Self { client: Arc::new(new_namespace()) };
        new_namespace();
        network.connect();
        network
    }

    pub(crate) fn connect(&self) {
        let client = format!("/proc/{}/fd/{}", std::process::id(), self.client.as_raw_fd());
        ip(&["link", "add", TAP, "type", "veth", "peer", "name", "eth0", "netns", &client]);
        ip(&["address", "add", &format!("{SERVER}/24"), "dev", TAP]);
        ip(&["link", "set", TAP, "up"]);
        for host in 2..8 {
            self.in_client(&[
                "ip",
                "address",
                "add",
                &format!("10.203.0.{host}/24"),
                "dev",
                "eth0",
            ]);
        }
        self.in_client(&["ip", "link", "set", "eth0", "up"]);
        eventually(|| ip(&["link", "show", TAP]).contains("state UP").then_some(()));
    }

    pub(crate) fn as_client<T: Send>(&self, job: impl FnOnce() -> T + Send) -> T {
        let enter = || setns(&self.client, CloneFlags::CLONE_NEWNET).map(|()| job()).unwrap();
        std::thread::scope(|scope| scope.spawn(enter).join().unwrap())
    }

    pub(crate) fn in_client(&self, command: &[&str]) {
        self.as_client(|| Outcome::of(Command::new(command[0]).args(&command[1..]), b"").ok());
    }

    /// From one port of the client to one of the server, which listens so as not to answer.
    pub(crate) fn send_datagrams(&self, port: u16, count: usize) {
        let listener = UdpSocket::bind((SERVER, port)).unwrap();
        let socket = self.as_client(|| UdpSocket::bind((CLIENT, 0)).unwrap());
        for sent in 0..count {
            socket.send_to(b"ping", (SERVER, port)).unwrap();
            // The first waits for ARP, whose queue is short.
            if sent == 0 {
                listener.recv(&mut [0; 4]).unwrap();
            }
        }
    }

    /// Web requests and lookups from six clients, until the result is dropped.
    pub(crate) fn ordinary_traffic(&self) -> Arc<()> {
        const DNS_QUERY: [u8; 12] = [0, 1, 0x01, 0, 0, 0, 0, 0, 0, 0, 0, 0];
        const DNS_REFUSAL: [u8; 12] = [0, 1, 0x81, 5, 0, 0, 0, 0, 0, 0, 0, 0];
        let (web, names) =
            (TcpListener::bind((SERVER, 80)).unwrap(), UdpSocket::bind((SERVER, 53)).unwrap());
        let (handle, namespace) = (Arc::new(()), Arc::clone(&self.client));
        let wanted = Arc::downgrade(&handle);
        std::thread::spawn(move || {
            setns(&namespace, CloneFlags::CLONE_NEWNET).unwrap();
            let mut random = fastrand::Rng::with_seed(1);
            while wanted.strong_count() > 0 {
                let client = UdpSocket::bind((format!("10.203.0.{}", random.u8(2..8)), 0)).unwrap();
                client.send_to(&DNS_QUERY, (SERVER, 53)).unwrap();
                names.send_to(&DNS_REFUSAL, names.recv_from(&mut [0; 4]).unwrap().1).unwrap();
                client.recv(&mut [0; 2]).unwrap();

                let mut request = TcpStream::connect((SERVER, 80)).unwrap();
                web.accept().unwrap().0.write_all(&vec![0; random.usize(100..5000)]).unwrap();
                request.read_to_end(&mut Vec::new()).unwrap();
                std::thread::sleep(Duration::from_millis(random.u64(10..50)));
            }
        });
        handle
    }
}
