//! The matrix product, as an outer-product kernel on packed panels (Goto's scheme).
//!
//! It only multiplies and adds, so a product of non-negative matrices keeps each entry's relative accuracy. The crates
//! that do this need `unsafe` in the caller, or add minutes to a first build.

use std::cell::RefCell;

use pulp::{Arch, Simd, WithSimd};

/// Rows of the result held in registers at once. With up to three vectors across, that makes twelve sums: enough to keep
/// two multiply-add units busy, and few enough for sixteen registers.
const ROWS: usize = 4;
const VECTORS: usize = 3;

/// Rows of the right factor in one panel, which then fits the first-level cache.
const DEPTH: usize = 128;

/// Rows of the result that one panel is used for, so that they and the left factor's stay in the second-level cache.
const TALLEST: usize = 256;

/// A product of more multiply-adds than this, about 0.2 ms of work, is shared between threads.
const SHARED: usize = 4_000_000;

thread_local! {
    static PANEL: RefCell<Vec<f64>> = RefCell::new(vec![0.0; (DEPTH * VECTORS + 1) * 8]);
}

/// Part of a matrix that is stored by rows: row `i` starts at `values[i * stride]`.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub(crate) values: &'a [f64],
    pub(crate) stride: usize,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
}

/// Adds `left · right` to the matrix whose row `i` starts at `out[i * stride]`.
pub(crate) fn add_product(out: &mut [f64], stride: usize, left: Block, right: Block) {
    if left.rows == 0 || left.columns == 0 || right.columns == 0 {
        return;
    }
    if left.rows * left.columns * right.columns > SHARED && left.rows >= 16 * ROWS {
        let half = (left.rows / 2).next_multiple_of(ROWS);
        let (upper, lower) = out.split_at_mut(half * stride);
        let first = Block { rows: half, ..left };
        let second = Block { values: &left.values[half * left.stride..], rows: left.rows - half, ..left };
        rayon::join(|| add_product(upper, stride, first, right), || add_product(lower, stride, second, right));
        return;
    }
    if left.rows > TALLEST {
        for first in (0..left.rows).step_by(TALLEST) {
            let rows = TALLEST.min(left.rows - first);
            add_product(
                &mut out[first * stride..],
                stride,
                Block { values: &left.values[first * left.stride..], rows, ..left },
                right,
            );
        }
        return;
    }
    PANEL.with_borrow_mut(|panel| {
        // A load that straddles two cache lines costs two.
        let aligned = panel.as_ptr().align_offset(64).min(8);
        Arch::new().dispatch(Product { out, stride, left, right, panel: &mut panel[aligned..] });
    });
}

struct Product<'a> {
    out: &'a mut [f64],
    stride: usize,
    left: Block<'a>,
    right: Block<'a>,
    panel: &'a mut [f64],
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for first in (0..self.left.columns).step_by(DEPTH) {
            for column in (0..self.right.columns).step_by(VECTORS * S::F64_LANES) {
                match (self.right.columns - column).div_ceil(S::F64_LANES) {
                    1 => self.add_panel::<S, 1>(simd, first, column),
                    2 => self.add_panel::<S, 2>(simd, first, column),
                    _ => self.add_panel::<S, VECTORS>(simd, first, column),
                }
            }
        }
    }
}

impl Product<'_> {
    /// Adds the part of the product that comes from the right factor's panel at row `first` and this `column`.
    #[inline(always)]
    fn add_panel<S: Simd, const WIDE: usize>(&mut self, simd: S, first: usize, column: usize) {
        let Self { left, right, .. } = *self;
        let depth = DEPTH.min(left.columns - first);
        let width = (WIDE * S::F64_LANES).min(right.columns - column);
        let panel = &mut S::as_mut_simd_f64s(self.panel).0.as_chunks_mut::<WIDE>().0[..depth];
        for (row, packed) in panel.iter_mut().enumerate() {
            let source = &right.values[(first + row) * right.stride + column..][..width];
            let (whole, rest) = S::as_simd_f64s(source);
            for (vector, packed) in packed.iter_mut().enumerate() {
                *packed = if let Some(&whole) = whole.get(vector) { whole } else { simd.partial_load_f64s(rest) };
            }
        }
        for top in (0..left.rows).step_by(ROWS) {
            // Past the last row the kernel repeats it, and those sums are dropped.
            let row = |offset: usize| &left.values[(top + offset).min(left.rows - 1) * left.stride + first..][..depth];
            let mut sums = [[simd.splat_f64s(0.0); WIDE]; ROWS];
            for ((((packed, &a), &b), &c), &d) in panel.iter().zip(row(0)).zip(row(1)).zip(row(2)).zip(row(3)) {
                for (sums, factor) in sums.iter_mut().zip([a, b, c, d]) {
                    for (sum, &packed) in sums.iter_mut().zip(packed) {
                        *sum = simd.mul_add_e_f64s(simd.splat_f64s(factor), packed, *sum);
                    }
                }
            }
            for (offset, sums) in sums.into_iter().enumerate() {
                if top + offset < left.rows {
                    let (whole, rest) =
                        S::as_mut_simd_f64s(&mut self.out[(top + offset) * self.stride + column..][..width]);
                    for (vector, sum) in sums.into_iter().enumerate() {
                        match whole.get_mut(vector) {
                            Some(whole) => *whole = simd.add_f64s(*whole, sum),
                            None => simd.partial_store_f64s(rest, simd.add_f64s(simd.partial_load_f64s(rest), sum)),
                        }
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_product_is_right_at_every_edge_and_touches_nothing_else() {
        let shapes =
            [1, 3, 4, 9, 17, 24, 25, 50].into_iter().flat_map(|size| [[size, 5, 7], [6, size, 3], [2, 3, size]]);
        for [rows, depth, columns] in shapes.chain([[5, 300, 30], [170, 160, 155]]) {
            let numbers = |count: usize| (0..count).map(|at| (at * at % 11) as f64).collect::<Vec<_>>();
            let (a, b) = (numbers(rows * (depth + 1)), numbers(depth * (columns + 2)));
            let mut out = vec![1.0; rows * (columns + 3)];
            let left = Block { values: &a, stride: depth + 1, rows, columns: depth };
            add_product(&mut out, columns + 3, left, Block { values: &b, stride: columns + 2, rows: depth, columns });
            for (at, &got) in out.iter().enumerate() {
                let (row, column) = (at / (columns + 3), at % (columns + 3));
                let terms = (0..depth)
                    .filter(|_| column < columns)
                    .map(|k| a[row * (depth + 1) + k] * b[k * (columns + 2) + column]);
                assert_eq!(got, 1.0 + terms.sum::<f64>(), "{rows}x{depth}x{columns}");
            }
        }
    }
}
