use std::net::{IpAddr, Ipv4Addr};

use super::{Collection, SliceConfig, Slicer, Weight, Window};
use crate::model::{Flow, Outcome, Record, Slice, SlicerStats, Time};
use crate::tensor::Scaling;

const YEAR: i64 = 365 * 1440;

fn host(number: u32) -> IpAddr {
    Ipv4Addr::from(0x0a00_0000 + number).into()
}

fn flow(minute: i64, src: u32, dst: u32) -> Flow {
    Flow::new(Time::at(minute * 60_000_000), host(src), host(dst))
}

/// Ten flows in each of these minutes.
fn steady(minutes: std::ops::Range<i64>) -> impl Iterator<Item = Flow> {
    minutes.flat_map(|minute| (1..=10).map(move |client| flow(minute, client, 0)))
}

fn slice_with(
    config: &SliceConfig,
    flows: impl IntoIterator<Item = Flow>,
) -> (Vec<Slice>, SlicerStats) {
    let mut slicer = Slicer::new(config, 60);
    flows.into_iter().for_each(|flow| slicer.push(&flow.into(), false));
    slicer.finish();
    let slices: Vec<Slice> = std::iter::from_fn(|| slicer.pop()).collect();
    let stats = slicer.stats();
    let kept: f64 = slices.iter().flat_map(|slice| &slice.links).map(|link| link.flows).sum();
    let dropped: u64 = stats.dropped().iter().map(|(_, count)| count).sum();
    assert_eq!(kept as u64 + dropped, stats.records, "every record is kept or counted");
    assert!(slices.is_sorted_by(|a, b| a.number < b.number));
    (slices, stats)
}

fn slice(flows: impl IntoIterator<Item = Flow>) -> (Vec<Slice>, SlicerStats) {
    slice_with(&SliceConfig::default(), flows)
}

#[test]
fn record_within_the_lateness_joins_its_slice_and_a_later_one_is_counted() {
    let (slices, stats) =
        slice(steady(0..5).chain([flow(3, 77, 0), flow(1, 78, 0)]).chain(steady(5..6)));
    assert_eq!(stats.late, 1);
    let sizes: Vec<_> = slices.iter().map(|slice| slice.links.len()).collect();
    assert_eq!(sizes, [10, 10, 10, 11, 10, 10]);
    assert_eq!(slices[3].start.to_string(), "1970-01-01T00:03:00Z");
    assert_eq!(slices[3].end.to_string(), "1970-01-01T00:04:00Z");
}

#[test]
fn wild_timestamp_changes_nothing_else_wherever_it_stands() {
    let (clean, _) = slice(steady(100..110));
    for place in 0..95 {
        let mut flows: Vec<Flow> = steady(100..110).collect();
        flows.insert(place, flow(50 * YEAR, 1, 2));
        let (slices, stats) = slice(flows);
        assert_eq!((&slices, stats.future, stats.late), (&clean, 1, 0), "at {place}");
    }
}

#[test]
fn record_a_little_ahead_waits_for_its_slice() {
    let (slices, stats) = slice(steady(0..2).chain([flow(30, 77, 0)]).chain(steady(2..40)));
    assert_eq!((stats.late, stats.future), (0, 0));
    assert_eq!(slices[30].links.len(), 11);
}

#[test]
fn clock_returns_after_a_run_of_wild_timestamps() {
    let (slices, stats) = slice(steady(0..5).chain(steady(YEAR..YEAR + 3)).chain(steady(5..50)));
    assert_eq!((stats.rewinds, stats.late), (1, 30));
    assert_eq!(slices.last().unwrap().start, Time::at(49 * 60_000_000));
}

#[test]
fn old_records_after_a_real_gap_are_only_late() {
    let (_, stats) = slice(steady(0..5).chain(steady(YEAR..YEAR + 30)).chain(steady(5..10)));
    assert_eq!((stats.rewinds, stats.late), (0, 50));
}

#[test]
fn gap_of_years_makes_no_slices_and_empties_the_window() {
    let (slices, stats) = slice(steady(0..3).chain(steady(1000 * YEAR..1000 * YEAR + 2)));
    assert_eq!((slices.len(), stats.future), (5, 0));
    let mut window = Window::default();
    window.configure(60, usize::MAX);
    slices.iter().for_each(|slice| window.push(slice));
    assert_eq!(
        window.snapshot().unwrap().into_tensor(Weight::Binary, Scaling::None).tensor.shape(),
        [11, 11, 2]
    );
}

#[test]
fn sparse_stream_loses_nothing() {
    let (slices, _) = slice((0..50).map(|day| flow(day * 1440, 1, 2)));
    assert_eq!(slices.len(), 50);
}

#[test]
fn scattered_timestamps_cannot_open_slices_without_bound() {
    let mut slicer = Slicer::new(&SliceConfig::default(), 60);
    for i in 0..30_000 {
        slicer.push(&flow(if i % 3 == 2 { YEAR + i } else { 0 }, 1, 2).into(), false);
        assert!(slicer.stats().open_slices <= 260);
    }
    assert!(slicer.stats().future > 9000);
}

#[test]
fn slices_by_count_ignore_time_and_count_self_pairs() {
    let config = SliceConfig { records: Some(4), ..SliceConfig::default() };
    let flows = (0..10).map(|i| flow(100 - i, i as u32, 1));
    let (slices, stats) = slice_with(&config, flows);
    assert_eq!(slices.iter().map(|slice| slice.links.len()).collect::<Vec<_>>(), [3, 4, 2]);
    assert_eq!((stats.self_pairs, stats.late), (1, 0));
}

#[test]
fn full_slice_still_counts_its_known_pairs() {
    let config = SliceConfig { max_pairs: 4, ..SliceConfig::default() };
    let (slices, stats) = slice_with(&config, steady(0..1).chain(steady(0..1)));
    assert_eq!(stats.over_limit, 12);
    assert!(slices[0].links.iter().all(|link| link.flows == 2.0));
}

#[test]
fn hosts_leave_with_their_slices() {
    let crowd = (0..20_000).map(|i| flow(0, 1_000_000 + i, 0));
    let strangers =
        (1..500).flat_map(|minute| (0..10).map(move |i| flow(minute, minute as u32 * 10 + i, 0)));
    let mut window = Window::default();
    window.configure(5, usize::MAX);
    slice(crowd.chain(strangers)).0.iter().for_each(|slice| window.push(slice));
    assert_eq!((window.stats().hosts, window.stats().links), (51, 50));
    assert!(window.host_capacity() < 100);
    let view = window.snapshot().unwrap().into_tensor(Weight::Count, Scaling::None);
    assert_eq!(view.addresses[..2], [host(0), host(4950)]);
    assert_eq!(view.flows((1..51).map(|client| [client, 0])), [[1.0, 0.0]; 50]);
}

#[test]
fn weights_see_both_directions_together() {
    let mut window = Window::default();
    window.configure(1, usize::MAX);
    window.push(&slice([flow(0, 1, 2), flow(0, 2, 1), flow(0, 2, 1)]).0[0]);
    for (weight, value) in
        [(Weight::Binary, 1.0), (Weight::Count, 3.0), (Weight::Log, 3_f64.ln_1p())]
    {
        assert_eq!(
            window
                .snapshot()
                .unwrap()
                .into_tensor(weight, Scaling::None)
                .tensor
                .entries()
                .next()
                .unwrap()
                .1,
            value
        );
    }
}

#[test]
fn collection_keeps_short_silences_and_leaves_out_long_ones() {
    let mut collection = Collection::new(&SliceConfig::default(), super::Form::Symmetric);
    for flow in [flow(100 * YEAR, 2, 1), flow(3, 1, 3), flow(0, 1, 2), flow(0, 4, 4)] {
        collection.push(flow.into()).unwrap();
    }
    assert_eq!(collection.self_pairs, 1);
    let collected = collection.finish(true, Weight::Count, Scaling::None).unwrap();
    assert_eq!(collected.vertices[0], [host(1), host(2)]);
    assert_eq!(collected.tensor.shape(), [2, 2, 5]);
    assert_eq!(collected.slice_starts[4], Time::at(100 * YEAR * 60_000_000));
}

/// As the daemon cuts them: each batch of records is placed, and then one more minute closes.
fn live(batches: impl IntoIterator<Item = Vec<Record>>) -> (Vec<Slice>, SlicerStats) {
    let mut slicer = Slicer::new(&SliceConfig::default(), 60);
    for (minute, records) in (1..).zip(batches) {
        records.iter().for_each(|record| slicer.place(record, false));
        slicer.advance(Time::at(minute * 60_000_000));
    }
    (std::iter::from_fn(|| slicer.pop()).collect(), slicer.stats())
}

#[test]
fn late_records_keep_their_time_and_join_their_own_slice_of_the_window() {
    let batches = [vec![0], vec![1], vec![2], vec![3, 0, 1, 0, -YEAR]];
    let records = |minutes: Vec<i64>| minutes.into_iter().map(|at| flow(at, 1, 2).into()).collect();
    let (slices, stats) = live(batches.map(records));
    let last = &slices[3];
    let links = Vec::from_iter(last.links.iter().map(|link| (link.delay, link.flows)));
    assert_eq!((links, stats.delayed), (vec![(u16::MAX, 1.0), (3, 2.0), (2, 1.0), (0, 1.0)], 4));
    for link in &last.links[1..] {
        assert_eq!(last.start_of(link), last.samples_of(link)[0].time);
    }

    let mut window = Window::default();
    window.configure(60, usize::MAX);
    slices.iter().for_each(|slice| window.push(slice));
    let view = window.snapshot().unwrap().into_tensor(Weight::Count, Scaling::None);
    // Each entry stands on both sides of the diagonal.
    let counts = Vec::from_iter(view.tensor.entries().step_by(2).map(|(_, flows)| flows));
    assert_eq!(counts, [3.0, 2.0, 1.0, 2.0]);
}

#[test]
fn outcome_that_follows_its_connection_is_kept_and_is_no_further_flow() {
    let start = |port| Record::from(Flow { src_port: Some(port), ..flow(0, 1, 2) });
    let outcome = |port| {
        let mut record = Record { count: 0, ..start(port) };
        record.flow.weight = 0.0;
        record.flow.is_continuation = true;
        record.flow.outcome = Some(Outcome::Unanswered);
        record
    };
    let (slices, stats) = live([vec![start(1), start(2), outcome(1)], vec![outcome(2)]]);
    let outcomes = Vec::from_iter(slices[0].samples.iter().map(|sample| sample.outcome));
    assert_eq!(outcomes, [Some(Outcome::Unanswered), None]);
    let late = slices[1].links[0];
    assert_eq!((late.delay, late.flows, late.starts, late.outcomes.unanswered), (1, 0.0, 0, 1));
    assert_eq!((stats.records, stats.delayed), (2, 0));
}

#[test]
fn samples_are_the_earliest_connections_in_any_order_of_input() {
    let at =
        |second: i64| Flow::new(Time::at(second * 1_000_000), host(1 + second as u32 % 2), host(0));
    let mut flows = Vec::from_iter((0..60).map(at));
    let (sorted, _) = slice(flows.clone());
    let times =
        sorted[0].samples_of(&sorted[0].links[0]).iter().map(|sample| sample.time.unix_seconds());
    assert_eq!(Vec::from_iter(times), [0.0, 2.0, 4.0, 6.0, 8.0, 10.0, 12.0, 14.0]);
    fastrand::Rng::with_seed(1).shuffle(&mut flows);
    assert_eq!(slice(flows).0, sorted);
}
