//! The series of one scrape, each with the prefix `salient_`.

use prometheus::proto::MetricFamily;
use prometheus::{CounterVec, GaugeVec, Opts, Registry, Result, TextEncoder};

pub(super) struct Page(Registry);

/// Several pages as one, with each family of series in one place.
pub(super) fn encode(pages: &[Page]) -> Result<String> {
    let mut families: Vec<MetricFamily> = pages.iter().flat_map(|page| page.0.gather()).collect();
    families.sort_by(|a, b| a.name().cmp(b.name()));
    families.dedup_by(|next, kept| {
        let is_same = next.name() == kept.name();
        if is_same {
            kept.mut_metric().append(next.mut_metric());
        }
        is_same
    });
    TextEncoder::new().encode_to_string(&families)
}

impl Page {
    /// Every series of a segment's page has its name as a label.
    pub(super) fn new(segment: Option<&str>) -> Result<Self> {
        let labels = segment.map(|name| [("segment".to_owned(), name.to_owned())].into());
        Registry::new_custom(None, labels).map(Self)
    }

    pub(super) fn gauges(&self, name: &str, help: &str, labels: &[&str]) -> Result<GaugeVec> {
        let gauges = GaugeVec::new(Opts::new(name, help).namespace("salient"), labels)?;
        self.0.register(Box::new(gauges.clone()))?;
        Ok(gauges)
    }

    pub(super) fn counters(&self, name: &str, help: &str, labels: &[&str]) -> Result<CounterVec> {
        let counters = CounterVec::new(Opts::new(name, help).namespace("salient"), labels)?;
        self.0.register(Box::new(counters.clone()))?;
        Ok(counters)
    }

    pub(super) fn gauge(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.gauges(name, help, &[])?.with_label_values::<&str>(&[]).set(value);
        Ok(())
    }

    pub(super) fn counter(&self, name: &str, help: &str, value: f64) -> Result<()> {
        self.counters(name, help, &[])?.with_label_values::<&str>(&[]).inc_by(value);
        Ok(())
    }

    /// One counter for each value of `label`.
    pub(super) fn counts(
        &self,
        name: &str,
        help: &str,
        label: &str,
        counts: &[(impl AsRef<str>, u64)],
    ) -> Result<()> {
        let counters = self.counters(name, help, &[label])?;
        for (value, count) in counts {
            counters.with_label_values(&[value.as_ref()]).inc_by(*count as f64);
        }
        Ok(())
    }
}
