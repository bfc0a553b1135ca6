//! The kernels' shares of the processor's peak, and the size from which the FFT is quicker.

use crate::measure::{best_time, peak_rate, report};
use crate::numeric::laws::convolve;
use crate::numeric::simd::kernel;
use crate::numeric::simd::product::{Block, add_product};

pub fn crossover() {
    let peak = (0..8).map(|_| peak_rate()).fold(0.0, f64::max);
    println!("  peak: {:.1} billion multiply-adds a second", peak * 1e-9);
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for (name, [rows, depth, columns]) in [("doubling", [750; 3]), ("a block of eliminations", [1000, 48, 1500])] {
        let (values, mut out) = (vec![0.5; rows.max(columns) * depth], vec![0.0; rows * columns]);
        let [left, right] = [(rows, depth), (depth, columns)].map(|(rows, columns)| Block {
            values: &values,
            stride: columns,
            rows,
            columns,
        });
        let seconds = one_core.install(|| best_time(|| add_product(&mut out, columns, left, right)));
        let share = 100.0 * (rows * depth * columns) as f64 / seconds / peak;
        report(&format!("matrix product for {name}"), seconds, None, &format!("{share:.0}% of peak"));
    }
    for (long, short) in
        [(1000, 24), (2000, 256), (1000, 1000), (2000, 2000), (4000, 4000), (8000, 8000), (16_000, 16_000)]
    {
        let side = |length: usize| (0..length).map(|n| (-0.001 * n as f64).exp()).collect::<Vec<_>>();
        let (a, b, mut scratch, mut out) = (side(long), side(short), Vec::new(), Vec::new());
        let (direct, fft) =
            (best_time(|| kernel::direct(&a, &b, &mut scratch, &mut out)), best_time(|| convolve::by_fft(&a, &b)));
        let (share, route) =
            (100.0 * (long * short) as f64 / direct / peak, convolve::Convolution::for_sizes(long, short));
        let remark = format!("{share:.0}% of peak; the FFT takes {:.2} times as long; chosen: {route:?}", fft / direct);
        report(&format!("{long} by {short}, direct"), direct, None, &remark);
    }
}
