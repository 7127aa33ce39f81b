//! The series of one scrape, each with the prefix `salient_`.

use prometheus::{CounterVec, GaugeVec, Opts, Registry, Result, TextEncoder};

#[derive(Default)]
pub(super) struct Page(Registry);

impl Page {
    pub(super) fn encode(&self) -> Result<String> {
        TextEncoder::new().encode_to_string(&self.0.gather())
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
