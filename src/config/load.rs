//! Reads the file, and turns the YAML parser's complaints into advice.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Config, ConfigError};
use crate::model::decode;

const LARGEST_FILE: u64 = 1 << 20;

impl Config {
    /// Reads and validates a file.
    pub(crate) fn load(path: &Path) -> Result<Self, ConfigError> {
        let config = read(path).and_then(|text| Self::parse(&text));
        config.map_err(|cause| ConfigError(format!("{}: {cause}", path.display())))
    }

    pub(super) fn parse(text: &str) -> Result<Self, String> {
        super::limits::check(text)?;
        let parsed: Option<Self> =
            yaml_serde::from_str(text).map_err(|error| advise(&error, text))?;
        let config = parsed.unwrap_or_default();
        config.validate().map_err(|invalid| match line_of(text, &invalid.key) {
            Some(line) => format!("line {line}: {invalid}"),
            None => invalid.to_string(),
        })?;
        Ok(config)
    }
}

fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| decode(Box::new(file))?.take(LARGEST_FILE + 1).read_to_end(&mut bytes))
        .map_err(|error| error.to_string())?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err("larger than 1 MiB, so it is no configuration".to_owned());
    }
    String::from_utf8(bytes).map_err(|error| {
        let sound = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = 1 + sound.iter().filter(|&&byte| byte == b'\n').count();
        format!("line {line}: not UTF-8 text; save the file as UTF-8")
    })
}

fn advise(error: &yaml_serde::Error, text: &str) -> String {
    let mut message = error
        .to_string()
        .replace("unknown field", "unknown key")
        .replace("unknown variant", "unknown value");
    // A web address in the wrong place may hold a secret.
    if message.contains("invalid type") {
        let hidden = message.split('"').map(|part| if part.contains("://") { "…" } else { part });
        message = hidden.collect::<Vec<_>>().join("\"");
    }
    for (jargon, plain) in [
        ("usize", "a whole number"),
        ("u64", "a whole number"),
        ("u32", "a whole number"),
        ("u16", "a port number"),
        ("f64", "a number"),
        ("a boolean", "true or false"),
    ] {
        message = message.replace(&format!("expected {jargon}"), &format!("expected {plain}"));
    }
    if let Some((before, after)) = message.split_once("expected struct ") {
        let place = after.find(" at line").map_or("", |at| &after[at..]);
        message = format!("{before}expected indented `key: value` lines{place}");
    }
    // The first quoted word is what was written, and the others are what is allowed.
    let mut quoted = message.split('`').skip(1).step_by(2);
    let written = quoted.next().filter(|_| message.contains("unknown ")).map(str::to_lowercase);
    let nearest = written.and_then(|written| {
        let scored = quoted.map(|allowed| (strsim::jaro_winkler(&written, allowed), allowed));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|(score, _)| *score > 0.8)
    });
    let line = error.location().and_then(|at| text.lines().nth(at.line().checked_sub(1)?));
    let hint = match (nearest, line) {
        (Some((_, allowed)), _) => format!("; did you mean `{allowed}`?"),
        (_, Some(line)) if line.contains('\t') => "; indent with spaces, not tabs".to_owned(),
        (_, Some(line)) if line.contains('\u{a0}') => {
            "; the line holds a no-break space".to_owned()
        }
        _ => String::new(),
    };
    let printable =
        |c: char| if c.is_control() { c.escape_debug().to_string() } else { c.to_string() };
    message.chars().map(printable).collect::<String>() + &hint
}

/// The line on which the dotted `key` is set, in block-style YAML.
fn line_of(text: &str, key: &str) -> Option<usize> {
    let mut lines = (1..).zip(text.lines());
    let sets = |line: &str, name| {
        line.trim_start().strip_prefix(name).is_some_and(|rest: &str| rest.starts_with(':'))
    };
    key.split('.').try_fold(0, |_, name| Some(lines.find(|(_, line)| sets(line, name))?.0))
}
