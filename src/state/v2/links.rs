//! Stored format: links and their samples, which several parts hold.

use std::net::IpAddr;

use crate::model;
use crate::state::declare::{choices, records};

records! {
    struct Link for model::Link {
        src: IpAddr,
        dst: IpAddr,
        allowed: bool,
        delay: u16,
        flows: f64,
        packets: u64,
        bytes: u64,
        ports: Ports,
        starts: u32,
        outcomes: Outcomes,
        sent: Volume,
        received: Volume,
        duration: Option<u64>,
        locality: Locality,
        samples: SampleRange,
    }

    struct Ports for model::Ports {
        count: u32,
        first: [u16; 4],
        protocols: [u8; 4],
        portless: Option<u8>,
    }

    #[derive(Default)]
    struct Outcomes for model::Outcomes {
        answered: u32,
        refused: u32,
        unanswered: u32,
    }

    #[derive(Default)]
    struct Volume for model::Volume {
        packets: Option<u64>,
        bytes: Option<u64>,
    }

    #[derive(Default)]
    struct Locality for model::Locality {
        src: Option<bool>,
        dst: Option<bool>,
    }

    #[derive(Default)]
    struct SampleRange for model::SampleRange {
        first: u32,
        count: u8,
    }

    struct Sample for model::Sample {
        time: i64,
        src_port: Option<u16>,
        service: Service,
        outcome: Option<Outcome>,
        duration: Option<u64>,
        total: Volume,
        sent: Volume,
        received: Volume,
    }

    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    struct Service for model::Service {
        protocol: Option<u8>,
        port: Option<u16>,
    }
}

choices! {
    enum Direction for model::Direction { Internal, Outbound, Inbound, External }
    enum Outcome for model::Outcome { Answered, Refused, Unanswered }
}
