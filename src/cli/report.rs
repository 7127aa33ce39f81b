//! The file of `--report`.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use super::output::refuse_input;
use super::table::some_of;

/// It is begun first, so that a place that cannot be written shows at once, and put in its place
/// last, so that a failure leaves an earlier report whole.
pub(super) struct Report {
    draft: NamedTempFile,
    path: PathBuf,
    /// What it is about.
    pub(super) title: String,
}

impl Report {
    /// `inputs` may not be overwritten, and `files` give the title.
    pub(super) fn create(path: &Path, inputs: &[PathBuf], files: &[PathBuf]) -> Result<Self> {
        refuse_input(path, inputs)?;
        let begin = || {
            let path = path.canonicalize().or_else(|_| std::path::absolute(path))?;
            if path.exists() && !path.is_file() {
                return Err(std::io::Error::other("it is no regular file"));
            }
            let mode = std::os::unix::fs::PermissionsExt::from_mode(0o666);
            let draft = tempfile::Builder::new()
                .permissions(mode)
                .tempfile_in(path.parent().unwrap_or(&path))?;
            Ok((draft, path))
        };
        let (draft, path) = begin().with_context(|| format!("cannot create {}", path.display()))?;
        let names = files.iter().map(|file| file.file_name().unwrap_or(file.as_os_str()).display());
        Ok(Self { draft, path, title: some_of(names, 3, files.len()) })
    }

    pub(super) fn finish(mut self, html: impl FnOnce(&str) -> String) -> Result<()> {
        let written = self.draft.write_all(html(&self.title).as_bytes());
        written
            .and_then(|()| self.draft.persist(&self.path).map_err(|failed| failed.error))
            .with_context(|| format!("cannot write to {}", self.path.display()))?;
        tracing::info!("the report is in {}", self.path.display());
        Ok(())
    }
}
