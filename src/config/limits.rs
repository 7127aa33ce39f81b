//! Refuses YAML that would keep the parser busy for minutes: brackets nested very deep, and aliases
//! that multiply each other.
//!
//! The parser's own limits act only after it has scanned the whole text, in a time that grows with
//! the square of the depth. So this makes one quick pass first. It knows only as much YAML as it
//! needs to skip comments and quotes, and to tell where the value of an anchor ends.

use foldhash::HashMap;

const DEEPEST: usize = 64;
/// The bytes that a configuration may have with every alias written out.
const LARGEST_EXPANDED: usize = 8 << 20;

/// An anchor whose value has not ended yet.
struct OpenAnchor<'a> {
    name: &'a str,
    /// The expanded size of the text before it.
    start: usize,
    /// The indentation of its line, and the brackets around it.
    indent: usize,
    depth: usize,
}

#[derive(Default)]
struct Scan<'a> {
    /// The bytes so far, with aliases written out.
    size: usize,
    depth: usize,
    /// The quotation mark that is open.
    quote: Option<u8>,
    /// Innermost last.
    open: Vec<OpenAnchor<'a>>,
    sizes: HashMap<&'a str, usize>,
}

pub(super) fn check(text: &str) -> Result<(), String> {
    let mut scan = Scan::default();
    for (number, line) in (1..).zip(text.lines()) {
        scan.line(line).map_err(|cause| format!("line {number}: {cause}"))?;
    }
    Ok(())
}

impl<'a> Scan<'a> {
    fn line(&mut self, line: &'a str) -> Result<(), String> {
        let bytes = line.as_bytes();
        // An item of a list may stand as far left as its key, so its dash counts as indentation.
        let indent = bytes.iter().take_while(|byte| b" -".contains(byte)).count();
        if self.depth == 0
            && self.quote.is_none()
            && bytes.get(indent).is_some_and(|&byte| byte != b'#')
        {
            self.close_while(|anchor| anchor.indent >= indent);
        }
        let mut may_begin_value = true;
        let mut at = 0;
        while let Some(&byte) = bytes.get(at) {
            let mut length = 1;
            match (self.quote, byte) {
                (Some(b'"'), b'\\') => length = 2,
                (Some(b'\''), b'\'') if bytes.get(at + 1) == Some(&b'\'') => length = 2,
                (Some(mark), _) => self.quote = (byte != mark).then_some(mark),
                (None, b'#') if at == 0 || bytes[at - 1].is_ascii_whitespace() => break,
                (None, b'"' | b'\'') if may_begin_value => self.quote = Some(byte),
                (None, b'[' | b'{') => self.depth += 1,
                (None, b']' | b'}' | b',') if self.depth > 0 => {
                    let depth = self.depth;
                    self.close_while(|anchor| anchor.depth >= depth);
                    self.depth -= usize::from(byte != b',');
                }
                (None, b'&' | b'*') if may_begin_value => {
                    let mut names = line[at + 1..].split([' ', '\t', ',', '[', ']', '{', '}', ':']);
                    let name = names.next().unwrap_or_default();
                    self.name(byte, name, indent);
                    length += name.len();
                }
                _ => {}
            }
            if !byte.is_ascii_whitespace() {
                may_begin_value = b"[{,:-?&".contains(&byte);
            }
            at += length;
            self.size += length;
            if self.depth > DEEPEST {
                return Err(format!("brackets are nested more than {DEEPEST} deep"));
            } else if self.size > LARGEST_EXPANDED {
                return Err(
                    "its aliases repeat more than the limit of 8 MiB; write it out plainly"
                        .to_owned(),
                );
            }
        }
        Ok(())
    }

    /// Takes an anchor (`&name`) or an alias (`*name`).
    fn name(&mut self, mark: u8, name: &'a str, indent: usize) {
        if mark == b'&' {
            self.open.push(OpenAnchor { name, start: self.size, indent, depth: self.depth });
            // Until it is seen to end, all of the text so far may be its value.
            self.sizes.remove(name);
        } else {
            self.size += self.sizes.get(name).copied().unwrap_or(self.size);
        }
    }

    fn close_while(&mut self, has_ended: impl Fn(&OpenAnchor<'_>) -> bool) {
        while let Some(anchor) = self.open.pop_if(|anchor| has_ended(anchor)) {
            self.sizes.insert(anchor.name, self.size - anchor.start);
        }
    }
}
