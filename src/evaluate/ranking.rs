//! How well scores put attacks above everything else.

pub(super) struct Ranking {
    pub(super) auc: f64,
    pub(super) average_precision: f64,
}

/// Each row is a score with its positives and negatives. Equal scores share their rank.
pub(super) fn measure(mut rows: Vec<(f64, [u64; 2])>) -> Option<Ranking> {
    rows.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    let (mut positives, mut negatives, mut ordered, mut precision) = (0.0, 0.0, 0.0, 0.0);
    for tied in rows.chunk_by(|a, b| a.0 == b.0) {
        let [hits, misses] =
            [0, 1].map(|side| tied.iter().map(|row| row.1[side]).sum::<u64>() as f64);
        ordered += misses * (positives + hits / 2.0);
        (positives, negatives) = (positives + hits, negatives + misses);
        precision += hits * positives / (positives + negatives);
    }
    (positives * negatives > 0.0).then(|| Ranking {
        auc: ordered / (positives * negatives),
        average_precision: precision / positives,
    })
}

#[cfg(test)]
mod tests {
    use super::measure;

    #[test]
    fn ties_count_half_and_one_class_has_no_ranking() {
        let ranking =
            measure(vec![(1.0, [0, 1]), (2.0, [1, 0]), (3.0, [1, 0]), (2.0, [0, 1])]).unwrap();
        assert_eq!(ranking.auc, 3.5 / 4.0);
        assert_eq!(ranking.average_precision, (1.0 + 2.0 / 3.0) / 2.0);
        assert!(measure(vec![(1.0, [0, 5])]).is_none());
    }
}
