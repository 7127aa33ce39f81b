//! The behaviour of an incident that surprise opened, as far as its links show one.

use super::graph::Graph;

use super::shape::Shape;
use crate::model::{Behaviour, Kind, Measure, ServiceClass};

/// Flows a minute at one host from which it is a flood.
const FLOOD: f64 = 500.0;
/// Evidence of conduct that came later names the behaviour from this many nats on.
const TELLING: f32 = 6.0;

/// `slice` is the length of one, in microseconds.
pub(super) fn behaviour_of_surprise(graph: &Graph, shape: &Shape, slice: i64) -> Behaviour {
    // With addresses and times alone, the input tells no more.
    let Some(total) = graph
        .total()
        .filter(|total| total.packets > 0 || total.bytes > 0 || !graph.services.is_empty())
    else {
        return Behaviour::Change;
    };
    let slices = graph.edges.iter().map(|edge| edge.slices).max().unwrap_or(1);
    let minutes = (f64::from(slices) * slice as f64 / 60e6).max(1.0);
    let class = graph.leading_services().first().map(|service| service.class());
    let has_worked = total.outcomes.answered > total.outcomes.failed()
        || total.packets as f64 > 2.0 * total.flows;
    let has_one_target = matches!(shape.kind, Kind::PairFlood | Kind::FanIn);
    match (shape.kind, &graph.leading) {
        (Kind::FanOut, _) if class == Some(ServiceClass::MailDelivery) => Behaviour::Spam,
        (Kind::PortScan | Kind::FanOut, _) if !has_worked => Behaviour::Scan,
        _ if graph.pair.measure == Measure::Packets && has_one_target => Behaviour::Flood,
        (_, Some(leading)) if leading.evidence.nats >= TELLING => leading.evidence.behaviour,
        _ if has_one_target && graph.flows / minutes >= FLOOD => Behaviour::Flood,
        // A crowd that has no one service in common was not looking for any.
        (Kind::FanIn, _) if class.is_none() && !graph.services.is_empty() => Behaviour::Flood,
        _ => Behaviour::Change,
    }
}
