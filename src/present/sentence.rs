//! Observed against usual: in one sentence, and in numbers.

use std::net::IpAddr;

use crate::incident::{Graph, Shape};
use crate::model::{Cause, Comparison, Kind, Measure, Networks};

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

/// `slice` is in microseconds.
pub(crate) fn comparison(graph: &Graph, kind: Kind, slice: i64) -> Comparison {
    let cause = leading_cause(graph, kind);
    let [observed, usual] = cause.amounts().map(f64::round);
    let seconds = (cause.scale.slices() * slice) as f64 / 1e6;
    Comparison { measure: cause.measure.name().to_owned(), observed, usual, seconds }
}

/// `lasted` and `slice` are the lengths of the incident and of one slice, in microseconds.
pub(crate) fn sentence(
    graph: &Graph,
    shape: &Shape,
    networks: &Networks,
    lasted: i64,
    slice: i64,
) -> String {
    let host = |address: IpAddr| {
        networks.name(address).map_or(address.to_string(), |name| format!("{address} ({name})"))
    };
    let at_least = if graph.capped { "at least " } else { "" };
    let hosts = |count: usize| format!("{at_least}{}", amount(count as f64, "host"));
    let [sources, destinations] = [0, 1].map(|end| {
        let others = graph.ends[end]
            .keys()
            .filter(|host| shape.kind == Kind::Block || **host != shape.hubs[0]);
        hosts(others.count())
    });
    let (hub, flows) = (host(shape.hubs[0]), format!("{at_least}{}", amount(graph.flows, "flow")));
    let observed = match (shape.kind, graph.strongest(1).first()) {
        (Kind::FanOut, _) => format!("{hub} sent {flows} to {destinations}"),
        (Kind::FanIn, _) => format!("{sources} sent {flows} to {hub}"),
        (Kind::Block, _) | (_, None) => format!("{sources} sent {flows} to {destinations}"),
        (kind, Some(edge)) => {
            let (link, peer) = (&edge.link, host(edge.link.dst));
            let flows = amount(link.flows, "flow");
            match graph.pair.measure {
                _ if kind == Kind::PortScan => {
                    format!("{hub} sent {flows} to {} ports of {peer}", link.ports.count())
                }
                Measure::Packets => format!(
                    "{hub} sent {} in {flows} to {peer}",
                    amount(link.packets as f64, "packet")
                ),
                Measure::Bytes => {
                    format!("{hub} sent {} in {flows} to {peer}", size(link.bytes as f64))
                }
                Measure::Presence => format!(
                    "{hub} sent {flows} to {peer}, active for {}",
                    length(i64::from(edge.slices) * slice)
                ),
                _ => format!("{hub} sent {flows} to {peer}"),
            }
        }
    };

    let cause = leading_cause(graph, shape.kind);
    let [_, usual] = cause.amounts();
    let limit = match cause.measure {
        Measure::Flows | Measure::Volume => amount(usual, "flow"),
        Measure::Presence => {
            format!("{} of activity", length(usual.round() as i64 * slice))
        }
        Measure::Ports => amount(usual, "port"),
        Measure::Packets => amount(usual, "packet"),
        Measure::Bytes => size(usual),
        Measure::Strangers => amount(usual, "unfamiliar peer"),
        Measure::Newcomers => amount(usual, "new peer"),
    };
    let of_a_pair =
        !matches!(cause.measure, Measure::Strangers | Measure::Newcomers | Measure::Volume);
    let each = if of_a_pair && !matches!(shape.kind, Kind::PairFlood | Kind::PortScan) {
        " for each pair"
    } else {
        ""
    };
    format!(
        "{observed} in {}; usually up to {limit}{each} in {}",
        length(lasted),
        length(cause.scale.slices() * slice)
    )
}

fn amount(count: f64, noun: &str) -> String {
    let count = count.round().max(1.0);
    format!("{count} {noun}{}", if count == 1.0 { "" } else { "s" })
}

fn size(bytes: f64) -> String {
    match bytes {
        1e9.. => format!("{:.1} GB", bytes / 1e9),
        1e6.. => format!("{:.1} MB", bytes / 1e6),
        _ => format!("{:.0} kB", (bytes / 1e3).ceil()),
    }
}

fn length(micros: i64) -> String {
    match micros as f64 / 1e6 {
        seconds @ ..60.0 => format!("{} s", (seconds * 1e3).round() / 1e3),
        seconds @ ..10_800.0 => format!("{} min", (seconds / 6.0).round() / 10.0),
        seconds => format!("{:.1} h", seconds / 3600.0),
    }
}
