//! The series of learned names and of threat lists.

use prometheus::Result;

use super::page::Page;
use crate::present::Status;

pub(super) fn render(page: &Page, status: &Status) -> Result<()> {
    let known = status.directory.learned.count;
    page.gauge("names", "Names of addresses that have been learned.", known as f64)?;
    let help = "Names that were lost, by reason.";
    page.counts("names_dropped_total", help, "reason", &status.names_dropped())?;
    let entries =
        page.gauges("list_entries", "Entries of a threat list that are in use.", &["list"])?;
    let skipped =
        page.gauges("list_lines_skipped", "Lines of a threat list that were not read.", &["list"])?;
    for list in status.directory.lists() {
        let addresses = list.file.contents();
        let addresses = addresses.as_deref();
        entries
            .with_label_values(&[&list.name])
            .set(addresses.map_or(0.0, |set| set.entries as f64));
        skipped
            .with_label_values(&[&list.name])
            .set(addresses.map_or(0.0, |set| set.skipped as f64));
    }
    Ok(())
}
