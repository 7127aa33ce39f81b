//! Watches a topic on behalf of its reader, since a consumer keeps most troubles to itself.
//!
//! A thread with a client of its own *surveys* the topic: it asks where each partition ends. That
//! shows an outage, a missing topic and a partition without a leader. It also shows a consumer that
//! has stalled. librdkafka does so without a word when a topic is deleted and made again, because
//! it takes the leaders of the new topic for outdated. Or else it goes on at the old offset, in the
//! middle of the new topic. So no consumer is kept while the topic is out of sight.

use std::collections::BTreeMap;
use std::io;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use rdkafka::consumer::Consumer as _;
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::topic_partition_list::TopicPartitionListElem;
use rdkafka::{Offset, TopicPartitionList};

use super::client::{Cluster, Consumer, PATIENCE, denial};
use super::topics::{Trouble, count_partitions};

const SURVEY_EVERY: Duration = Duration::from_secs(2);
/// A consumer has stalled if it brings nothing for this long from a partition that has more.
const STALL: Duration = Duration::from_secs(10);

#[derive(Default)]
struct Survey {
    /// The offset at which each partition ends, if it said. Empty if the topic was not found.
    ends: Vec<Option<i64>>,
    trouble: Option<Trouble>,
}

pub(crate) struct TopicWatch {
    topic: String,
    surveys: Receiver<Survey>,
    latest: Survey,
    /// Whether the broker has denied the consumer its messages.
    is_denied: bool,
    /// By partition, for those that are read.
    progress: BTreeMap<i32, Progress>,
}

struct Progress {
    next_offset: i64,
    heard: Instant,
    /// Where the partition ended when the consumer last found no more in it.
    exhausted_at: Option<i64>,
}

impl TopicWatch {
    pub(crate) fn start(cluster: &Cluster, topic: &str) -> io::Result<Self> {
        let (sender, surveys) = crossbeam_channel::bounded(1);
        let (cluster, name) = (cluster.clone(), topic.to_owned());
        std::thread::Builder::new()
            .name("topic watch".to_owned())
            .spawn(move || keep_surveying(&cluster, &name, &sender))?;
        Ok(Self {
            topic: topic.to_owned(),
            surveys,
            latest: Survey::default(),
            is_denied: false,
            progress: BTreeMap::new(),
        })
    }

    /// Takes the latest survey. Returns whether the consumer must go: the topic is out of sight, or
    /// has come back, or has other partitions than before.
    pub(crate) fn update(&mut self) -> bool {
        let Ok(survey) = self.surveys.try_recv() else { return false };
        std::mem::replace(&mut self.latest, survey).ends.len() != self.ends().len()
    }

    /// The offset at which each partition ends, if that is known. Empty while the topic is out of
    /// sight.
    pub(crate) fn ends(&self) -> &[Option<i64>] {
        &self.latest.ends
    }

    fn end_of(&self, partition: i32) -> Option<i64> {
        *self.ends().get(partition as usize)?
    }

    /// Why the topic cannot be read.
    pub(crate) fn fault(&self) -> Option<String> {
        let denied = || self.is_denied.then(|| denial("Read", "topic", &self.topic));
        self.latest.trouble.as_ref().map(Trouble::to_string).or_else(denied)
    }

    /// Whether no broker answers.
    pub(crate) fn is_cut_off(&self) -> bool {
        matches!(self.latest.trouble, Some(Trouble::Outage(_)))
    }

    /// A new consumer reads these partitions, each with the offset that is due next.
    pub(crate) fn follow(&mut self, partitions: impl IntoIterator<Item = (i32, i64)>) {
        let begin =
            |next_offset| Progress { next_offset, heard: Instant::now(), exhausted_at: None };
        self.progress = partitions.into_iter().map(|(number, due)| (number, begin(due))).collect();
        self.is_denied &= !self.progress.is_empty();
    }

    /// The consumer has brought the messages of a partition up to `next_offset`.
    pub(crate) fn note_read(&mut self, partition: i32, next_offset: i64) {
        self.is_denied = false;
        if let Some(progress) = self.progress.get_mut(&partition) {
            *progress = Progress { next_offset, heard: Instant::now(), exhausted_at: None };
        }
    }

    /// Takes what the consumer has brought in place of a message.
    pub(crate) fn note_error(&mut self, error: &KafkaError) {
        match *error {
            KafkaError::PartitionEOF(partition) => {
                self.is_denied = false;
                let end = self.end_of(partition);
                if let Some(progress) = self.progress.get_mut(&partition) {
                    progress.heard = Instant::now();
                    progress.exhausted_at = end;
                }
            }
            KafkaError::MessageConsumption(RDKafkaErrorCode::TopicAuthorizationFailed) => {
                self.is_denied = true;
            }
            _ => {}
        }
    }

    /// Whether a partition has messages that do not come. Ask only when the consumer has had nothing
    /// to give.
    pub(crate) fn is_stalled(&self, partition: i32) -> bool {
        let known = self.progress.get(&partition).zip(self.end_of(partition));
        known.is_some_and(|(progress, end)| {
            // The last offset may be the mark that ends a transaction, which is never brought.
            let is_read = (0..=1).contains(&(end - progress.next_offset));
            !is_read && progress.exhausted_at != Some(end) && progress.heard.elapsed() >= STALL
        })
    }

    /// The same for any partition.
    pub(crate) fn is_any_stalled(&self) -> bool {
        self.progress.keys().any(|&partition| self.is_stalled(partition))
    }
}

/// Runs until the watch is dropped.
fn keep_surveying(cluster: &Cluster, topic: &str, surveys: &Sender<Survey>) {
    let mut kept = None;
    loop {
        // After a failure the client is a new one, which has no leaders in mind.
        let client = kept.take().map_or_else(|| cluster.observer(), Ok).map_err(Trouble::Outage);
        let outcome = client.and_then(|client| {
            let survey = survey(&client, topic)?;
            kept = survey.trouble.is_none().then_some(client);
            Ok(survey)
        });
        let unseen = |trouble| Survey { ends: Vec::new(), trouble: Some(trouble) };
        if surveys.send(outcome.unwrap_or_else(unseen)).is_err() {
            return;
        }
        std::thread::sleep(SURVEY_EVERY);
    }
}

/// An error means that the topic is out of sight.
fn survey(client: &Consumer, topic: &str) -> Result<Survey, Trouble> {
    let poll = || while client.poll(Duration::from_millis(10)).is_some() {};
    let count = count_partitions(client.client(), poll, topic)?;
    let mut question = TopicPartitionList::new();
    question.add_partition_range(topic, 0, count - 1);
    let answer = question
        .set_all_offsets(Offset::End)
        .and_then(|()| client.offsets_for_times(question, PATIENCE));
    let ends = answer.and_then(|answer| {
        let end = |one: &TopicPartitionListElem<'_>| one.error().map(|()| one.offset().to_raw());
        answer.elements().iter().map(end).collect()
    });
    match ends {
        Ok(ends) => Ok(Survey { ends, trouble: None }),
        Err(error) => {
            // The brokers or the topic may have gone meanwhile. If not, other partitions can be read.
            let count = count_partitions(client.client(), poll, topic)?;
            let cause = client.context().with_cause(&error);
            let cause = format!("a partition of the topic {topic} does not answer: {cause}");
            Ok(Survey { ends: vec![None; count as usize], trouble: Some(Trouble::Other(cause)) })
        }
    }
}
