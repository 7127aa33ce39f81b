//! The import rules of docs/architecture.md, checked on the source text.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::common::project_file;
use crate::imports::{Import, read_crate, resolve};

/// The folders below `state`, any of which may have something to save.
const PARTS: &str = "model tensor kafka ingest slice detect incident present notify serve cluster";

/// Each folder of `src/`, and the folders that it may import.
const RULES: &[(&str, &[&str])] = &[
    ("model", &[]),
    ("tensor", &[]),
    ("kafka", &["model"]),
    ("ingest", &["model kafka"]),
    ("slice", &["model tensor"]),
    ("detect", &["model slice tensor"]),
    ("incident", &["model"]),
    ("present", &["model incident"]),
    ("notify", &["model present kafka"]),
    ("serve", &["model present"]),
    ("cluster", &["model slice kafka"]),
    ("state", &[PARTS]),
    ("config", &[PARTS, "state"]),
    ("runtime", &[PARTS, "state config"]),
    ("cli", &[PARTS, "state config runtime simulate evaluate"]),
    ("simulate", &["model"]),
    ("evaluate", &["model"]),
];

fn folder(module: &str) -> &str {
    module.split("::").next().unwrap()
}

/// The imports that no rule allows. A folder without a rule may import nothing.
fn forbidden(imports: &[Import]) -> BTreeSet<String> {
    let is_allowed = |from: &str, to: &str| {
        let rule = RULES.iter().filter(|(name, _)| *name == from).flat_map(|(_, lists)| *lists);
        from.is_empty() || from == to || rule.flat_map(|list| list.split(' ')).any(|it| it == to)
    };
    imports
        .iter()
        .filter(|import| !is_allowed(folder(&import.from), folder(&import.path)))
        .map(|import| format!("{} imports {}", import.from, import.path))
        .collect()
}

/// The shortest circle through each module that is on one. Re-exports are not followed as uses.
fn circles(imports: &[Import]) -> BTreeSet<String> {
    let mut uses: BTreeMap<&str, BTreeMap<&str, &str>> = BTreeMap::new();
    for import in imports.iter().filter(|it| !it.is_reexport && it.from != it.defined_in) {
        let item = import.path.rsplit("::").next().unwrap();
        uses.entry(&import.from).or_default().entry(&import.defined_in).or_insert(item);
    }
    let circle_through = |start: &str| {
        let mut seen = BTreeSet::new();
        let mut ways = VecDeque::from([(start, Vec::new())]);
        while let Some((module, way)) = ways.pop_front() {
            for (&next, item) in uses.get(module).into_iter().flatten() {
                let mut way = way.clone();
                way.push(format!("{module} uses {next}::{item}"));
                if next == start {
                    let first = (0..way.len()).min_by_key(|&step| &way[step]).unwrap();
                    way.rotate_left(first);
                    return Some(way.join(", "));
                }
                if seen.insert(next) {
                    ways.push_back((next, way));
                }
            }
        }
        None
    };
    uses.keys().filter_map(|start| circle_through(start)).collect()
}

#[test]
fn each_folder_imports_only_what_its_rule_allows() {
    let found = forbidden(&resolve(&read_crate(&project_file("src"))));
    assert!(found.is_empty(), "{found:#?}");
}

#[test]
fn no_modules_import_each_other_in_a_circle() {
    let found = circles(&resolve(&read_crate(&project_file("src"))));
    assert!(found.is_empty(), "{found:#?}");
}

fn imports_of(files: &[(&str, &str)]) -> Vec<Import> {
    resolve(&files.iter().map(|&(module, text)| (module.to_owned(), text.to_owned())).collect())
}

#[test]
fn a_forbidden_import_is_found_however_it_is_written() {
    for text in [
        "use crate::{model::Time, ingest::{self, Feed}};",
        "pub use super::super::ingest::Feed as Source;",
        "fn f<'a>(_: &'a u8) -> char { crate::ingest::open('\"'); '\\'' }",
        "mod inner { use super::super::super::ingest::*; }",
    ] {
        let found = forbidden(&imports_of(&[("ingest", ""), ("slice::window", text)]));
        assert!(found.iter().any(|it| it.starts_with("slice::window imports ingest")), "{text}");
    }
    let harmless = r##"// crate::ingest
        const TEXT: &str = r#"" crate::ingest"#; /* crate::ingest */
        pub(in crate::ingest) struct Window;
        #[cfg(test)] mod tests { use crate::ingest::Feed; }"##;
    assert!(forbidden(&imports_of(&[("ingest", ""), ("slice::window", harmless)])).is_empty());
}

#[test]
fn a_circle_is_found_through_reexports_and_a_parent_alone_makes_none() {
    let with = |parent: &str, last: &str| {
        let parent = format!("mod a; mod b; pub use a::A; pub use b::B; pub struct Top; {parent}");
        let a = "use super::{B, Top}; pub struct A;";
        Vec::from_iter(circles(&imports_of(&[("top", &parent), ("top::a", a), ("top::b", last)])))
    };
    assert!(with("", "pub struct B;").is_empty());
    assert_eq!(
        with("", "pub struct B(crate::top::A);"),
        ["top::a uses top::b::B, top::b uses top::a::A"]
    );
    assert_eq!(with("fn f() { a::g() }", ""), ["top uses top::a::g, top::a uses top::Top"]);
}
