//! Stored format: what operators have decided.

use super::evidence::{Behaviour, KindName};
use super::links::Service;
use crate::model::Cidr;
use crate::state::declare::records;
use crate::{detect, model};

records! {
    struct Acknowledgement for model::Acknowledgement {
        time: i64,
        note: String,
    }

    #[derive(Default)]
    struct ExpectedRules for detect::ExpectedRules {
        rules: Box<Vec<ExpectedRule>>,
        made: u64,
    }

    struct ExpectedRule for model::ExpectedRule {
        id: String,
        behaviour: Behaviour,
        evidence: Vec<KindName>,
        traffic: Vec<Pattern>,
        reason: String,
        incident: String,
        created: i64,
        until: i64,
        hits: f64,
        last_hit: Option<i64>,
    }

    struct Pattern for model::Pattern {
        src: Vec<Cidr>,
        dst: Vec<Cidr>,
        services: Vec<Service>,
    }
}
