//! The data of the pictures in a report. Their size does not grow with the tensor.

use serde_json::{Value, json};

use crate::present::rounded;
use crate::tensor::{Tensor, places};

/// Along each side of a picture of a tensor.
const MAX_CELLS: usize = 96;
/// In one line of a plot.
const MAX_POINTS: usize = 400;

/// A picture of where the entries are. Each axis is a mode and an order of its indices.
/// Indices that an order leaves
/// out are not shown. A cell holds the norm of its entries, on a logarithmic scale from 1 to 9.
pub(super) fn spy(tensor: &Tensor, title: &str, axes: [(usize, &[usize]); 2]) -> Value {
    let places = axes.map(|(mode, order)| places(order, tensor.shape()[mode]));
    let [height, width] = axes.map(|(_, order)| order.len().clamp(1, MAX_CELLS));
    let mut energy = vec![0.0; height * width];
    for (at, value) in tensor.entries() {
        if let [Some(row), Some(column)] = [0, 1].map(|axis| places[axis][at[axes[axis].0]]) {
            energy[row * height / axes[0].1.len() * width + column * width / axes[1].1.len()] +=
                value * value;
        }
    }
    let filled = || energy.iter().filter(|&&energy| energy > 0.0).map(|energy| energy.ln());
    let low = filled().fold(f64::INFINITY, f64::min);
    let high = filled().fold(f64::NEG_INFINITY, f64::max);
    let shade = |energy: &f64| match *energy {
        0.0 => '0',
        energy => {
            char::from(b'9' - (8.0 * (high - energy.ln()) / (high - low).max(1.0)).round() as u8)
        }
    };
    let rows: Vec<String> =
        energy.chunks(width).map(|row| row.iter().map(shade).collect()).collect();
    json!({ "title": title, "size": axes.map(|(_, order)| order.len()), "rows": rows })
}

/// A line for each vector, with its entries in this order. In a long vector, each point stands for
/// a stretch, and shows the entry that is largest in magnitude.
pub(super) fn plot(
    title: &str,
    vectors: &[(&str, &[f64])],
    order: &[usize],
    split: Option<usize>,
) -> Value {
    let line = |&(name, vector): &(&str, &[f64])| {
        let peak = |stretch: &[usize]| {
            stretch.iter().map(|&index| vector[index]).max_by(|a, b| a.abs().total_cmp(&b.abs()))
        };
        let points =
            order.chunks(order.len().div_ceil(MAX_POINTS).max(1)).filter_map(peak).map(rounded);
        json!({ "name": name, "values": points.collect::<Vec<_>>() })
    };
    json!({ "title": title, "length": order.len(), "split": split, "lines": vectors.iter().map(line).collect::<Vec<_>>() })
}

/// The order as it was read.
pub(super) fn original_order(length: usize) -> Vec<usize> {
    (0..length).collect()
}
