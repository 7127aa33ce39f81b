//! What is followed of each exporter: its clock, what it has lost, and what it was warned of.
//!
//! An exporter is an address. It sends one or more *streams*, each with its own source port,
//! protocol and domain, and each with sequence numbers of its own.

use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use foldhash::HashMap;

use super::clock::Clock;
use super::datagram::name_of;
use super::sequence::{Sequence, Step};
use crate::ingest::recent::Recent;
use crate::model::{
    ExporterStats, MAX_EXPORTERS, Observer, Period, STREAMS_PER_EXPORTER, Tally, Time,
};

/// When the list is full, an exporter that has been silent this long gives up its place.
const ABANDONED: i64 = Period::seconds(3600).micros();
/// A smaller error, in seconds, may be only the time that a datagram has spent in queues.
const NOTABLE_OFFSET: i64 = 30;
const MAX_DROP_COUNTERS: usize = 1 << 17;
const SECOND: i64 = Period::seconds(1).micros();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Protocol {
    NetFlow5,
    NetFlow9,
    Ipfix,
    SFlow,
}

/// Each is given once for an exporter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Warning {
    Clock,
    Loss,
    Drops,
    ByteOrder,
    UnknownRate,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct StreamId {
    port: u16,
    protocol: Protocol,
    domain: u32,
}

struct Stream {
    id: StreamId,
    heard: Time,
    sequence: Sequence,
    /// When the exporter started, by its own clock, in microseconds.
    booted: Option<i64>,
}

struct Exporter {
    stats: Arc<ExporterStats>,
    streams: Vec<Stream>,
    heard: Time,
    warnings: Vec<Warning>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct StreamRef {
    pub(super) observer: Observer,
    /// Its place among its exporter's streams.
    index: usize,
}

pub(super) struct Exporters {
    places: HashMap<IpAddr, usize>,
    listed: Vec<Exporter>,
    /// When the list was last searched in vain for a place.
    searched: i64,
    /// The last count of drops from each sFlow data source.
    drops: Recent<(Observer, u64), u32>,
    is_live: bool,
    tally: Arc<Tally>,
}

impl Exporters {
    pub(super) fn new(tally: Arc<Tally>, is_live: bool) -> Self {
        let drops = Recent::new(MAX_DROP_COUNTERS);
        Self { places: HashMap::default(), listed: Vec::new(), searched: 0, drops, is_live, tally }
    }

    /// Counts a message, and finds its stream.
    pub(super) fn hear(
        &mut self,
        from: SocketAddr,
        protocol: Protocol,
        domain: u32,
        now: Time,
    ) -> StreamRef {
        let Some(place) =
            self.places.get(&from.ip()).copied().or_else(|| self.list(from.ip(), now))
        else {
            return StreamRef {
                observer: Observer::unlisted(from.to_string().as_bytes()),
                index: 0,
            };
        };
        let exporter = &mut self.listed[place];
        exporter.heard = now;
        exporter.stats.messages.fetch_add(1, Relaxed);
        let (id, streams) =
            (StreamId { port: from.port(), protocol, domain }, &mut exporter.streams);
        let index = streams.iter().position(|stream| stream.id == id).unwrap_or_else(|| {
            let new = Stream { id, heard: now, sequence: Sequence::default(), booted: None };
            if streams.len() < STREAMS_PER_EXPORTER {
                streams.push(new);
                return streams.len() - 1;
            }
            let quietest = (0..streams.len()).min_by_key(|&at| streams[at].heard).unwrap_or(0);
            streams[quietest] = new;
            quietest
        });
        streams[index].heard = now;
        StreamRef { observer: Observer::listed(place, index), index }
    }

    /// Gives a new exporter a place, if there is one.
    fn list(&mut self, address: IpAddr, now: Time) -> Option<usize> {
        let mut place = self.listed.len();
        if place == MAX_EXPORTERS {
            if (now.unix_micros() - self.searched).abs() < SECOND {
                return None;
            }
            let is_abandoned =
                |old: &Exporter| now.unix_micros() - old.heard.unix_micros() > ABANDONED;
            let Some(abandoned) = self.listed.iter().position(is_abandoned) else {
                self.searched = now.unix_micros();
                return None;
            };
            place = abandoned;
            self.places.remove(&self.listed[place].stats.address);
        }
        let stats = Arc::new(ExporterStats::new(address));
        self.tally.exporters.put(place, Arc::clone(&stats));
        let new = Exporter { stats, streams: Vec::new(), heard: now, warnings: Vec::new() };
        match self.listed.get_mut(place) {
            Some(old) => *old = new,
            None => self.listed.push(new),
        }
        self.places.insert(address, place);
        Some(place)
    }

    fn exporter(&mut self, stream: StreamRef) -> Option<&mut Exporter> {
        self.listed.get_mut(stream.observer.place()?)
    }

    /// The clock of a message that says it was sent at `claimed`, in microseconds.
    pub(super) fn clock(
        &mut self,
        stream: StreamRef,
        mut claimed: i64,
        uptime: Option<u32>,
        arrival: Option<Time>,
    ) -> Clock {
        let is_live = self.is_live;
        let Some(exporter) = self.exporter(stream) else {
            return Clock::new(claimed, uptime, arrival, is_live);
        };
        // NetFlow v9 gives whole seconds, but its uptime puts the messages of a stream in step.
        if let Some(uptime) = uptime.map(|millis| 1000 * i64::from(millis)) {
            let booted = &mut exporter.streams[stream.index].booted;
            booted.take_if(|known| !(0..SECOND).contains(&(*known - (claimed - uptime))));
            claimed = *booted.get_or_insert(claimed - uptime) + uptime;
        }
        let clock = Clock::new(claimed, uptime, arrival, is_live);
        let offset = clock.offset() / SECOND;
        exporter.stats.clock_offset.store(offset, Relaxed);
        if offset.abs() >= NOTABLE_OFFSET {
            exporter.warn(Warning::Clock, || {
                let way = if offset > 0 { "ahead" } else { "behind" };
                format!(
                    "its clock is {} s {way}, so its flows are dated by their arrival; have it use NTP",
                    offset.abs()
                )
            });
        }
        clock
    }

    /// Takes the sequence number of a message, and by how much it moves the numbers on.
    pub(super) fn number(&mut self, stream: StreamRef, number: u32, step: Option<Step>) {
        let is_live = self.is_live;
        if let Some(exporter) = self.exporter(stream) {
            let now = exporter.heard;
            exporter.count_loss(stream.index, Some(now), is_live);
            exporter.streams[stream.index].sequence.note(number, step, now);
        }
    }

    /// Takes an sFlow data source's running count of the samples that it has dropped.
    pub(super) fn drops(&mut self, stream: StreamRef, source: u64, total: u32) {
        self.drops.make_room();
        let before =
            std::mem::replace(self.drops.entry((stream.observer, source), || total), total);
        // A count that goes down has started again.
        if let Some(more @ 1..) = total.checked_sub(before)
            && let Some(exporter) = self.exporter(stream)
        {
            exporter.stats.dropped_samples.fetch_add(more.into(), Relaxed);
            exporter.warn(Warning::Drops, || {
                "it drops samples, so its traffic is undercounted; have it sample less often".into()
            });
        }
    }

    /// Counts the gaps that have stayed open until `now`. `None` is the end of the input.
    pub(super) fn count_losses(&mut self, now: Option<Time>) {
        for exporter in &mut self.listed {
            for index in 0..exporter.streams.len() {
                exporter.count_loss(index, now, self.is_live);
            }
            let stats = &exporter.stats;
            let lost = [(&stats.lost_records, "records"), (&stats.lost_datagrams, "datagrams")];
            for (count, unit) in lost.into_iter().filter(|_| now.is_none()) {
                if let count @ 1.. = count.load(Relaxed) {
                    let name = name_of(stats.address);
                    tracing::warn!(
                        "{name}: {unit} lost on the way, by its sequence numbers: {count}"
                    );
                }
            }
        }
    }

    pub(super) fn warn(&mut self, stream: StreamRef, kind: Warning, text: impl FnOnce() -> String) {
        if let Some(exporter) = self.exporter(stream) {
            exporter.warn(kind, text);
        }
    }
}

impl Exporter {
    fn warn(&mut self, kind: Warning, text: impl FnOnce() -> String) {
        if !self.warnings.contains(&kind) {
            self.warnings.push(kind);
            tracing::warn!("{}: {}", name_of(self.stats.address), text());
        }
    }

    fn count_loss(&mut self, index: usize, now: Option<Time>, is_live: bool) {
        let stream = &mut self.streams[index];
        let lost @ 1.. = stream.sequence.take_lost(now) else { return };
        let counter = match stream.id.protocol {
            Protocol::NetFlow5 | Protocol::Ipfix => &self.stats.lost_records,
            Protocol::NetFlow9 | Protocol::SFlow => &self.stats.lost_datagrams,
        };
        counter.fetch_add(lost, Relaxed);
        if is_live {
            self.warn(Warning::Loss, || {
                "its sequence numbers have gaps, so some of its export is lost on the way".into()
            });
        }
    }
}
