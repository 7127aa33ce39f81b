//! Observed against usual, for an incident that is more than its hosts' own past: in one sentence,
//! and in numbers.

use super::subject::Subject;
use super::wording::{amount, length, size};
use crate::incident::{Graph, Incident};
use crate::model::{Cause, Comparison, Kind, Measure};

/// Of the pairs' own surprise and the fan's, the greater.
fn leading_cause(graph: &Graph, kind: Kind) -> Cause {
    let fan = match kind {
        Kind::PairFlood | Kind::PortScan => return graph.pair,
        Kind::FanIn => graph.fan_in,
        Kind::Block if graph.fan_in.nats > graph.fan_out.nats => graph.fan_in,
        Kind::FanOut | Kind::Block => graph.fan_out,
    };
    if fan.nats >= graph.pair.nats { fan } else { graph.pair }
}

/// Conduct has no usual amount, so there the evidence is set beside its threshold.
pub(super) fn comparison(incident: &Incident) -> Comparison {
    if incident.is_of_conduct {
        return Comparison {
            measure: "nats of evidence".to_owned(),
            observed: incident.peak_score.round(),
            usual: incident.opening.threshold.round(),
            seconds: incident.lasted() as f64 / 1e6,
        };
    }
    let cause = leading_cause(&incident.graph, incident.shape.kind);
    Comparison {
        measure: cause.measure.name().to_owned(),
        observed: cause.amounts().observed.round(),
        usual: cause.amounts().usual.round(),
        seconds: (cause.scale.slices() * incident.last_seen.length()) as f64 / 1e6,
    }
}

fn observed(subject: &Subject<'_>) -> String {
    let (graph, shape) = (subject.graph, &subject.incident.shape);
    let [sources, destinations] = [&graph.sources, &graph.destinations].map(|end| {
        let others = end.keys().filter(|host| shape.kind == Kind::Block || **host != shape.hubs[0]);
        subject.count(others.count() as f64, "host")
    });
    let (hub, flows, on) =
        (subject.host(shape.hubs[0]), subject.count(graph.flows, "flow"), subject.on_services());
    let edge = match (shape.kind, graph.strongest(1).first()) {
        (Kind::FanOut, _) => return format!("{hub} sent {flows} to {destinations}{on}"),
        (Kind::FanIn, _) => return format!("{sources} sent {flows} to {hub}{on}"),
        (Kind::Block, _) | (_, None) => {
            return format!("{sources} sent {flows} to {destinations}{on}");
        }
        (_, Some(&edge)) => edge,
    };
    let (link, peer, flows) =
        (&edge.link, subject.host(edge.link.dst), amount(edge.link.flows, "flow"));
    match graph.pair.measure {
        _ if shape.kind == Kind::PortScan => {
            format!("{hub} sent {flows} to {} ports of {peer}", link.ports.count())
        }
        Measure::Packets => {
            format!("{hub} sent {} in {flows} to {peer}{on}", amount(link.packets as f64, "packet"))
        }
        Measure::Presence => {
            let active = length(i64::from(edge.slices) * subject.incident.last_seen.length());
            format!("{hub} sent {flows} to {peer}{on}, active for {active}")
        }
        _ => format!("{hub} sent {flows} to {peer}{on}"),
    }
}

pub(super) fn of_surprise(subject: &Subject<'_>) -> String {
    let (kind, slice) = (subject.incident.shape.kind, subject.incident.last_seen.length());
    let cause = leading_cause(subject.graph, kind);
    let usual = cause.amounts().usual;
    let limit = match cause.measure {
        Measure::Flows | Measure::Volume => amount(usual, "flow"),
        Measure::Presence => format!("{} of activity", length(usual.round() as i64 * slice)),
        Measure::Ports => amount(usual, "port"),
        Measure::Packets => amount(usual, "packet"),
        Measure::Bytes => size(usual),
        Measure::Strangers => amount(usual, "unfamiliar peer"),
        Measure::Newcomers => amount(usual, "new peer"),
    };
    let is_of_a_pair =
        !matches!(cause.measure, Measure::Strangers | Measure::Newcomers | Measure::Volume);
    let each = if is_of_a_pair && !matches!(kind, Kind::PairFlood | Kind::PortScan) {
        " for each pair"
    } else {
        ""
    };
    let over = length(cause.scale.slices() * slice);
    format!("{} in {}; usually up to {limit}{each} in {over}", observed(subject), subject.lasted())
}
