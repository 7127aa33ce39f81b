//! The sentence for conduct: what the hosts did, in an analyst's words.

use super::subject::Subject;
use super::wording::{amount, length, period, size};
use crate::incident::{Edge, Leading};
use crate::model::{Behaviour, Facts, Kind, Link, Outcomes, Service};

/// `None` if the incident has no evidence of its behaviour.
pub(super) fn of_conduct(subject: &Subject<'_>) -> Option<String> {
    let behaviour = subject.incident.behaviour;
    let leading =
        subject.graph.leading.as_ref().filter(|one| one.evidence.behaviour == behaviour)?;
    let total = subject.graph.total()?;
    let sentence = match behaviour {
        Behaviour::Scan | Behaviour::Spam => scan(subject, &total),
        Behaviour::Flood => flood(subject, &total),
        Behaviour::Guessing => guessing(subject, &leading.evidence.facts),
        Behaviour::Beacon => beacon(subject, leading),
        Behaviour::Upload => upload(subject, &total, &leading.evidence.facts),
        Behaviour::Lateral => lateral(subject, leading),
        Behaviour::Change if leading.evidence.facts.connections > 0 => steady(subject, leading),
        Behaviour::Listed => listed(subject, leading, &total),
        Behaviour::Change => contact(subject),
    };
    Some(match &leading.evidence.facts.remark {
        Some(remark) => format!("{sentence}; {remark}"),
        None => sentence,
    })
}

/// For the lead that gathers the Internet's probes.
pub(super) fn of_probing(subject: &Subject<'_>) -> String {
    format!(
        "{} outside made {} on {} in {}, on {}; all failed, as the Internet's everyday probing does",
        subject.sources(),
        amount(subject.graph.flows, "attempt"),
        subject.destinations(),
        subject.lasted(),
        subject.services()
    )
}

/// How connections failed. Where the input gives no outcomes, their few packets showed it.
fn how_failed(outcomes: Outcomes) -> &'static str {
    match (outcomes.refused, outcomes.unanswered) {
        (0, 0) => "did not complete a handshake",
        (0, _) => "did not answer",
        (_, 0) => "refused",
        _ => "refused or did not answer",
    }
}

fn scan(subject: &Subject<'_>, total: &Link) -> String {
    let (graph, lasted, how) = (subject.graph, subject.lasted(), how_failed(total.outcomes));
    let (sources, destinations) = (subject.sources(), subject.destinations());
    let has_outcomes = total.outcomes.failed() > 0;
    let is_of_ports = graph.edges.len() == 1 || subject.incident.shape.kind == Kind::PortScan;
    if let Some(Edge { link, .. }) = graph.strongest(1).first().filter(|_| is_of_ports) {
        let attempts = match link.outcomes.failed() {
            0 => "most attempts".to_owned(),
            failed => format!("{failed} of {}", amount(link.flows, "attempt")),
        };
        let (src, dst, ports) = (
            subject.host(link.src),
            subject.host(link.dst),
            amount(link.ports.count().into(), "port"),
        );
        return format!(
            "{src} tried {ports} of {dst} in {lasted}; on {attempts} it {}",
            how_failed(link.outcomes)
        );
    }
    let has_worked = |link: &Link| {
        if has_outcomes {
            link.outcomes.failed() == 0 || link.outcomes.answered > 0
        } else {
            link.packets as f64 > 2.0 * link.flows
        }
    };
    let working: foldhash::HashSet<_> = graph
        .edges
        .iter()
        .filter(|edge| has_worked(&edge.link))
        .map(|edge| edge.link.dst)
        .collect();
    let failed = graph.destinations.len() - working.len();
    let what = match subject.incident.behaviour {
        Behaviour::Spam => format!("to deliver mail ({}) to", subject.services()),
        _ if graph.services.is_empty() => "to reach".to_owned(),
        _ => format!("{} on", subject.services()),
    };
    match graph.destinations.len() {
        count if 2 * failed > count && count > 1 => {
            format!("{sources} tried {what} {destinations} in {lasted}; {failed} {how}")
        }
        _ => format!(
            "{sources} tried {what} {destinations} in {lasted}; {} of {} failed",
            total.outcomes.failed(),
            amount(total.flows, "attempt")
        ),
    }
}

fn flood(subject: &Subject<'_>, total: &Link) -> String {
    if total.packets as f64 > 10.0 * total.flows {
        let packets = amount(total.packets as f64, "packet");
        let (sources, destinations) = (subject.sources(), subject.destinations());
        return format!(
            "{sources} sent {packets} to {destinations}{} in {}, and it {}",
            subject.on_services(),
            subject.lasted(),
            how_failed(total.outcomes)
        );
    }
    let failed = match total.outcomes.failed() {
        0 => "most of them".to_owned(),
        count => count.to_string(),
    };
    format!(
        "{} made {} to connect to {}{} in {}; on {failed} it {}",
        subject.sources(),
        amount(subject.graph.flows, "attempt"),
        subject.destinations(),
        subject.on_services(),
        subject.lasted(),
        how_failed(total.outcomes)
    )
}

fn guessing(subject: &Subject<'_>, facts: &Facts) -> String {
    let each = facts.size.map(|bytes| format!(", about {} each", size(bytes.into())));
    format!(
        "{} made {} to {}{} in {}{}",
        subject.sources(),
        amount(subject.graph.flows, "short connection"),
        subject.destinations(),
        subject.on_services(),
        subject.lasted(),
        each.unwrap_or_default()
    )
}

fn on(service: Service) -> String {
    if service == Service::default() { String::new() } else { format!(" on {service}") }
}

/// Who else calls the destination, as a closing clause.
fn audience(facts: &Facts) -> String {
    match facts.other_callers {
        None => String::new(),
        Some(0) => "; no other host uses it".to_owned(),
        Some(1) => "; 1 other host uses it".to_owned(),
        Some(others) => format!("; about {others} other hosts use it"),
    }
}

fn beacon(subject: &Subject<'_>, Leading { src, dst, evidence }: &Leading) -> String {
    let (graph, facts) = (subject.graph, &evidence.facts);
    let (src, dst) = (subject.host(*src), subject.host(*dst));
    let lasted = length(
        (evidence.last.unix_micros() - evidence.since.unix_micros()) / 60_000_000 * 60_000_000
            + 60_000_000,
    );
    let calls = amount(facts.connections.into(), "time");
    let pace = match facts.period {
        Some(seconds) => format!("every {} for {lasted}", period(seconds)),
        None => format!("{calls} in {lasted}"),
    };
    let service = on(evidence.service);
    let is_dead = facts.failures > facts.connections / 2;
    let pair = if is_dead {
        let failed = if facts.failures == facts.connections {
            "all".to_owned()
        } else {
            facts.failures.to_string()
        };
        format!("{src} has tried {dst}{service} {calls} in {lasted}, and {failed} failed")
    } else {
        let each = facts.size.map(|bytes| format!(", {} each time", size(bytes.into())));
        format!("{src} has called {dst}{service} {pace}{}", each.unwrap_or_default())
    };
    match (graph.sources.len(), graph.destinations.len()) {
        (1, 1) => pair + &audience(facts),
        (1, _) => format!("{} keeps calling {}; {pair}", subject.sources(), subject.destinations()),
        _ => format!("{} keep calling {}; {pair}", subject.sources(), subject.destinations()),
    }
}

fn upload(subject: &Subject<'_>, total: &Link, facts: &Facts) -> String {
    let [sent, received] =
        [total.sent, total.received].map(|way| size(way.bytes.get().unwrap_or(0) as f64));
    let audience = if subject.graph.edges.len() == 1 { audience(facts) } else { String::new() };
    // A log gives a whole connection at its start, so it may have lasted longer than its slices.
    let mean_duration = total.duration.get().unwrap_or(0) as f64 / total.flows.max(1.0);
    format!(
        "{} sent {sent} to {}{} in {}, and received {received}{audience}",
        subject.sources(),
        subject.destinations(),
        subject.on_services(),
        length(subject.incident.lasted().max(mean_duration as i64))
    )
}

fn lateral(subject: &Subject<'_>, leading: &Leading) -> String {
    let (graph, service) = (subject.graph, leading.evidence.service);
    let first = format!(
        "{} used {service} on {} for the first time",
        subject.host(leading.src),
        subject.host(leading.dst)
    );
    match graph.edges.len() {
        1 => format!(
            "{first}, with {}{} in {}",
            amount(graph.flows, "connection"),
            subject.on_services(),
            subject.lasted()
        ),
        pairs => format!(
            "{first}, one of {pairs} such first uses among {} in {}",
            amount(graph.host_count as f64, "host"),
            subject.lasted()
        ),
    }
}

fn steady(subject: &Subject<'_>, Leading { src, dst, evidence }: &Leading) -> String {
    let others = match subject.incident.shape.kind {
        Kind::PairFlood | Kind::PortScan => String::new(),
        _ => format!("; {} do so", amount(subject.graph.edges.len() as f64, "pair")),
    };
    format!(
        "{} has called {}{} without a pause for {}, {}, as it never had before{others}",
        subject.host(*src),
        subject.host(*dst),
        on(evidence.service),
        length(
            (evidence.last.unix_micros() - evidence.since.unix_micros()) / 60_000_000 * 60_000_000
        ),
        amount(evidence.facts.connections.into(), "time")
    )
}

/// For evidence whose remark says what matters.
fn listed(subject: &Subject<'_>, leading: &Leading, total: &Link) -> String {
    let outcome = match total.outcomes {
        Outcomes { answered: 1.., .. } => "",
        outcomes if outcomes.failed() > 0 => ", without success",
        _ if leading.evidence.is_listed_probe() => ", with no answer seen",
        _ => "",
    };
    contact(subject) + outcome
}

fn contact(subject: &Subject<'_>) -> String {
    format!(
        "{} made {} to {}{} in {}",
        subject.sources(),
        amount(subject.graph.flows, "connection"),
        subject.destinations(),
        subject.on_services(),
        subject.lasted()
    )
}
