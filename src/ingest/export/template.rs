//! Templates of NetFlow v9 and IPFIX, and the records that they lay out.
//!
//! `netflow_parser` reads the templates. Records are cut here, because it decodes every field of
//! every record, and refuses layouts that real devices send, such as fields of length zero.

use netflow_parser::variable_versions::{ipfix, v9};
use nom_derive::Parse;

use super::elements::{self, INTERFACE, UNUSED};

const MAX_FIELDS: usize = 512;
/// A field of this length says its length in each record.
const VARIABLE: u16 = 65_535;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Template {
    /// Whether its records describe the exporter, not flows.
    pub(crate) is_options: bool,
    /// The element number and length of each field.
    pub(crate) fields: Vec<(u16, u16)>,
}

impl Template {
    /// Reads the first template of a set, and returns the rest and its id too. The template is
    /// `None` for a withdrawal, which means nothing over UDP.
    pub(super) fn read(set_id: u16, set: &[u8]) -> Result<(&[u8], u16, Option<Self>), String> {
        let of_v9 = |field: &v9::TemplateField| {
            (elements::of_netflow9(field.field_type_number), field.field_length)
        };
        let of_scope = |scope: &v9::OptionsTemplateScopeField| {
            (if scope.field_type_number == 2 { INTERFACE } else { UNUSED }, scope.field_length)
        };
        let of_ipfix = |field: &ipfix::TemplateField| {
            let element = elements::of_ipfix(field.field_type_number, field.enterprise_number);
            (element, field.field_length)
        };
        let parsed: Option<(&[u8], u16, Vec<_>)> = match (set_id, set) {
            (2 | 3, &[a, b, 0, 0, ref rest @ ..]) => {
                Some((rest, u16::from_be_bytes([a, b]), vec![]))
            }
            (0, _) => v9::Template::parse(set).ok().map(|(rest, read)| {
                (rest, read.template_id, read.fields.iter().map(of_v9).collect())
            }),
            (1, _) => v9::OptionsTemplate::parse(set).ok().map(|(rest, read)| {
                let scopes = read.scope_fields.iter().map(of_scope);
                (
                    rest,
                    read.template_id,
                    scopes.chain(read.option_fields.iter().map(of_v9)).collect(),
                )
            }),
            (2, _) => ipfix::Template::parse(set).ok().map(|(rest, read)| {
                (rest, read.template_id, read.fields.iter().map(of_ipfix).collect())
            }),
            _ => ipfix::OptionsTemplate::parse(set).ok().map(|(rest, read)| {
                (rest, read.template_id, read.fields.iter().map(of_ipfix).collect())
            }),
        };
        let (rest, id, fields) = parsed.ok_or("a template is cut short; check the path's MTU")?;
        if fields.len() > MAX_FIELDS {
            return Err(format!("template {id} has over {MAX_FIELDS} fields; export fewer"));
        }
        let template = Self { is_options: set_id % 2 == 1, fields };
        Ok((rest, id, (id >= 256 && template.shortest_record() > 0).then_some(template)))
    }

    /// Fewer bytes than this at the end of a set are padding.
    pub(super) fn shortest_record(&self) -> usize {
        let shortest = |&(_, length)| if length == VARIABLE { 1 } else { usize::from(length) };
        self.fields.iter().map(shortest).sum()
    }

    /// The element number and length of each field, unless a length varies.
    pub(super) fn fixed_fields(&self) -> Option<&[(u16, u16)]> {
        self.fields.iter().all(|&(_, length)| length != VARIABLE).then_some(&self.fields)
    }

    /// Hands each field of the first record to `take`, and returns what follows the record.
    #[inline(always)]
    pub(super) fn cut<'a>(
        &self,
        mut rest: &'a [u8],
        mut take: impl FnMut(u16, &'a [u8]),
    ) -> Option<&'a [u8]> {
        for &(element, length) in &self.fields {
            let (length, unread) = match (length, rest) {
                (VARIABLE, &[255, a, b, ref unread @ ..]) => (u16::from_be_bytes([a, b]), unread),
                (VARIABLE, &[short, ref unread @ ..]) => (short.into(), unread),
                _ => (length, rest),
            };
            let value;
            (value, rest) = unread.split_at_checked(length.into())?;
            take(element, value);
        }
        Some(rest)
    }
}
