//! A short cut for the commonest templates: their fields are read from fixed places, with no
//! decision about what each one is.

use std::ops::Range;

use super::elements::INTERFACE;
use super::fields::Fields;
use super::template::Template;

/// IPv4 addresses, counts, the transport, times, the forwarding status, and what a sampling rate goes by. None of them
/// competes with another as an equal, so their order in a record does not matter.
const ELEMENTS: [u16; 16] = [8, 12, 1, 2, 4, 6, 7, 11, 32, 21, 22, 152, 153, 89, 48, INTERFACE];

pub(super) struct Plain {
    places: [Range<u32>; ELEMENTS.len()],
}

impl Plain {
    /// `None` if a length varies, or a field that matters is repeated or is not one of those above.
    pub(super) fn of(template: &Template) -> Option<Self> {
        let (mut places, mut end) = (<[Range<u32>; ELEMENTS.len()]>::default(), 0);
        for &(element, length) in template.fixed_fields()? {
            let place = end..end + u32::from(length);
            end = place.end;
            match ELEMENTS.iter().position(|&known| known == element) {
                Some(index) if places[index].is_empty() => places[index] = place,
                None if !Fields::is_used(element) => {}
                _ => return None,
            }
        }
        Some(Self { places })
    }

    #[inline(always)]
    pub(super) fn read<'a>(&self, record: &'a [u8]) -> Fields<'a> {
        let mut fields = Fields::default();
        // Unrolled, so that each element is a constant.
        macro_rules! take {
            ($($index:literal)*) => {$(
                let Range { start, end } = self.places[$index];
                if let Some(value @ [_, ..]) = record.get(start as usize..end as usize) {
                    fields.take(ELEMENTS[$index], value);
                }
            )*};
        }
        take!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
        fields
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ingest::export::clock::Clock;
    use crate::ingest::packet::Dissector;

    #[test]
    fn short_cut_reads_what_the_general_way_reads() {
        let (mut random, mut plain_templates) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..20_000 {
            let mut elements = vec![8, 12];
            for _ in 0..random.u8(..9) {
                let common = ELEMENTS[random.usize(2..ELEMENTS.len())];
                elements.push(if random.u8(..4) == 0 { random.u16(..330) } else { common });
            }
            random.shuffle(&mut elements);
            let mut words = vec![256, elements.len() as u16];
            words.extend(
                elements
                    .iter()
                    .flat_map(|&element| [element, [4, 4, 4, 0, 1, 2, 8][random.usize(..7)]]),
            );
            let set = Vec::from_iter(words.into_iter().flat_map(u16::to_be_bytes));
            let Some(template) = Template::read(0, &set).unwrap().2 else { continue };
            let Some(plain) = Plain::of(&template) else { continue };
            let record = Vec::from_iter((0..template.shortest_record()).map(|_| random.u8(..3)));
            let mut general = Fields::default();
            assert_eq!(
                template.cut(&record, |element, value| general.take(element, value)),
                Some(&[][..])
            );
            let [quick, general] = [plain.read(&record), general].map(|fields| {
                let record = fields
                    .record(Clock::new(1 << 50, Some(9), None, true), &mut Dissector::new(true));
                format!(
                    "{record:?} {:?}",
                    [fields.sampler, fields.interface, fields.sampling_rate()]
                )
            });
            assert_eq!(quick, general, "{template:?}");
            plain_templates += 1;
        }
        assert!(plain_templates > 5000);
    }
}
