//! Shares limited room among links, so that a crowd at one host cannot take all of it.

use std::net::IpAddr;

use foldhash::HashMap;

use crate::model::Link;

/// Which of `links` to keep, if at most `room` of those that `compete` may stay.
///
/// Every host's first link goes before any host's second, and so on, so only the largest crowds
/// are cut. A link with more flows moves up in proportion.
pub(crate) fn fair_share(
    links: &[Link],
    room: usize,
    competes: impl Fn(&Link) -> bool,
) -> Vec<bool> {
    let mut kept = vec![true; links.len()];
    if links.len() <= room {
        return kept;
    }
    let mut ranks: Vec<(f32, u32)> = (0..)
        .zip(links)
        .filter(|(_, link)| competes(link))
        .map(|(position, _)| (0.0, position))
        .collect();
    if ranks.len() <= room {
        return kept;
    }
    for host_of in [|link: &Link| link.src, |link: &Link| link.dst] {
        let mut earlier: HashMap<IpAddr, u32> = HashMap::default();
        for (rank, position) in &mut ranks {
            let link = &links[*position as usize];
            let count = earlier.entry(host_of(link)).or_default();
            *count += 1;
            *rank = rank.max(*count as f32 / link.flows.max(1.0) as f32);
        }
    }
    ranks.select_nth_unstable_by(room, |a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    ranks[room..].iter().for_each(|&(_, position)| kept[position as usize] = false);
    kept
}
