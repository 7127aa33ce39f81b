//! Reads what each module of a crate imports, for `layout`.
//!
//! A file is cut into words and punctuation, without its comments and strings. Every `use` and
//! every path in the code is then made absolute, and followed through re-exports to the module
//! that defines the item. Test code is left out.

use std::collections::BTreeMap;
use std::path::Path;

/// The text of each module, by its path from the crate's root, whose own path is empty.
pub(crate) type Sources = BTreeMap<String, String>;

pub(crate) struct Import {
    /// The module that names the item.
    pub(crate) from: String,
    /// The item as it is named, from the crate's root.
    pub(crate) path: String,
    pub(crate) defined_in: String,
    /// Whether this is a `pub use`, which only hands the item on.
    pub(crate) is_reexport: bool,
}

/// A path as it stands in a file.
struct Mention {
    segments: Vec<String>,
    /// The name that a `use` gives it.
    name: Option<String>,
    is_reexport: bool,
}

pub(crate) fn read_crate(root: &str) -> Sources {
    let mut sources = Sources::new();
    let mut pending = vec![Path::new(root).to_owned()];
    while let Some(path) = pending.pop() {
        let stem = path.file_stem().unwrap();
        if stem == "tests" || stem == "main" {
            continue;
        }
        if path.is_dir() {
            pending.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let inside = path.strip_prefix(root).unwrap().with_extension("");
            let parts = inside.iter().map(|part| part.to_str().unwrap());
            let module = Vec::from_iter(parts.filter(|part| !["mod", "lib"].contains(part)));
            sources.insert(module.join("::"), std::fs::read_to_string(&path).unwrap());
        }
    }
    sources
}

fn is_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// The length of the comment, string or character at the start of `text`.
fn ignored_length(text: &str) -> Option<usize> {
    let through = |from: usize, end: &str| text[from..].find(end).map(|at| from + at + end.len());
    let raw = text.strip_prefix("br").or(text.strip_prefix('r')).unwrap_or("");
    let hashes = raw.len() - raw.trim_start_matches('#').len();
    if text.starts_with("//") {
        through(2, "\n").or(Some(text.len()))
    } else if text.starts_with("/*") {
        through(2, "*/")
    } else if raw[hashes..].starts_with('"') {
        through(text.len() - raw.len() + hashes + 1, &format!("\"{}", &raw[..hashes]))
    } else if text.starts_with('"') {
        let mut end = 1;
        while text.as_bytes()[end] != b'"' {
            end += if text.as_bytes()[end] == b'\\' { 2 } else { 1 };
        }
        Some(end + 1)
    } else if text.starts_with("'\\") {
        through(3, "'")
    } else if text.starts_with('\'') && text.chars().nth(2) == Some('\'') {
        through(1, "'")
    } else {
        None
    }
}

fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        if let Some(length) = ignored_length(text) {
            text = &text[length..];
            continue;
        }
        let length = match first {
            _ if is_word(first) => text.find(|letter| !is_word(letter)).unwrap_or(text.len()),
            _ if text.starts_with("::") => 2,
            _ => first.len_utf8(),
        };
        if !first.is_whitespace() {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

/// The number of tokens up to the end of the item that they begin with.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    let is_last = |token: &&str| {
        depth += i32::from(["{", "(", "["].contains(token));
        depth -= i32::from(["}", ")", "]"].contains(token));
        depth < 0 || (depth == 0 && ["}", ";"].contains(token))
    };
    tokens.iter().position(is_last).map_or(tokens.len(), |last| last + 1)
}

/// The paths of one `use`, given its tokens up to the semicolon.
fn use_tree(tokens: &[&str], is_reexport: bool) -> Vec<Mention> {
    let mut mentions = Vec::new();
    let mut path: Vec<String> = Vec::new();
    let mut prefix_lengths = vec![0];
    for (at, &token) in tokens.iter().enumerate() {
        match token {
            "{" => prefix_lengths.push(path.len()),
            "," | "}" | ";" => {
                let last = tokens[at - 1];
                if ![",", "}"].contains(&last) {
                    let name = if last == "self" { path.last().unwrap() } else { last };
                    let name = Some(name.to_owned());
                    mentions.push(Mention { segments: path.clone(), name, is_reexport });
                }
                if token == "}" {
                    prefix_lengths.pop();
                }
                path.truncate(*prefix_lengths.last().unwrap());
            }
            "::" | "as" | "self" => {}
            _ if at > 0 && tokens[at - 1] == "as" => {}
            _ => path.push(token.to_owned()),
        }
    }
    mentions
}

fn mentions(tokens: &[&str]) -> Vec<Mention> {
    let mut found = Vec::new();
    let mut at = 0;
    while at < tokens.len() {
        let rest = &tokens[at..];
        at += match rest {
            ["#", "[", "cfg", "(", "test", ")", "]", ..] => item_length(rest),
            ["pub", "(", ..] => rest.iter().position(|&token| token == ")").unwrap(),
            ["mod", _, "{", ..] => {
                let length = item_length(rest);
                for mut inner in mentions(&rest[3..length]) {
                    // Inside the braces, `super` is the file itself.
                    if inner.segments.first().is_some_and(|first| first == "super") {
                        inner.segments.remove(0);
                    }
                    found.push(inner);
                }
                length
            }
            ["use", next, ..] if *next != "<" => {
                let length = rest.iter().position(|&token| token == ";").unwrap() + 1;
                let is_reexport = at > 0 && ["pub", ")"].contains(&tokens[at - 1]);
                found.extend(use_tree(&rest[1..length], is_reexport));
                length
            }
            [_, "::", ..] => {
                let joins = rest.iter().skip(1).step_by(2).take_while(|&&it| it == "::").count();
                let segments = rest.iter().step_by(2).take(joins + 1).map(|&it| it.to_owned());
                found.push(Mention {
                    segments: segments.collect(),
                    name: None,
                    is_reexport: false,
                });
                2 * joins + 1
            }
            _ => 1,
        };
    }
    found
}

struct Crate<'a>(BTreeMap<&'a str, Vec<Mention>>);

fn join(module: &str, name: &str) -> String {
    if module.is_empty() { name.to_owned() } else { format!("{module}::{name}") }
}

impl Crate<'_> {
    /// The path from the root, unless it leads out of the crate or to an item of `module` itself.
    fn absolute(&self, module: &str, segments: &[String]) -> Option<String> {
        let (first, rest) = segments.split_first()?;
        let start = match first.as_str() {
            "crate" => String::new(),
            "super" => module.rsplit_once("::").map_or("", |(parent, _)| parent).to_owned(),
            child if self.0.contains_key(&*join(module, child)) => join(module, child),
            _ => return None,
        };
        Some(rest.iter().fold(start, |path, segment| match segment.as_str() {
            "super" => path.rsplit_once("::").map_or("", |(parent, _)| parent).to_owned(),
            name => join(&path, name),
        }))
    }

    /// The module that defines the item at `path`.
    fn definition(&self, path: &str) -> String {
        let mut module = String::new();
        for name in path.split("::") {
            if !self.0.contains_key(&*join(&module, name)) {
                let mut uses = self.0.get(&*module).into_iter().flatten();
                let handed_on = uses
                    .find(|it| name != "*" && it.name.as_deref() == Some(name))
                    .and_then(|it| self.absolute(&module, &it.segments));
                return handed_on.map_or(module, |path| self.definition(&path));
            }
            module = join(&module, name);
        }
        module
    }
}

pub(crate) fn resolve(sources: &Sources) -> Vec<Import> {
    let modules = sources.iter().map(|(module, text)| (module.as_str(), mentions(&tokens(text))));
    let whole = Crate(modules.collect());
    let mut imports = Vec::new();
    for (&module, mentions) in &whole.0 {
        for mention in mentions {
            imports.extend(whole.absolute(module, &mention.segments).map(|path| Import {
                from: module.to_owned(),
                defined_in: whole.definition(&path),
                path,
                is_reexport: mention.is_reexport,
            }));
        }
    }
    imports
}
