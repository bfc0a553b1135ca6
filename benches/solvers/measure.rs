//! Clocks and gauges.

use std::hint::black_box;
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use pulp::{Arch, Simd, WithSimd};

pub const BINARY: &str = env!("CARGO_BIN_EXE_burstlab");

/// The best of as many runs as fit in a third of a second, and of three at least. The machine's noise only ever adds.
pub fn best_time<T>(mut work: impl FnMut() -> T) -> f64 {
    let (started, mut times) = (Instant::now(), Vec::new());
    while times.len() < 3 || started.elapsed() < Duration::from_millis(300) {
        let run = Instant::now();
        black_box(work());
        times.push(run.elapsed().as_secs_f64());
    }
    times.into_iter().fold(f64::INFINITY, f64::min)
}

pub fn report(name: &str, seconds: f64, megabytes: Option<f64>, remark: &str) {
    let memory = megabytes.map(|megabytes| format!("{megabytes:.0} MB")).unwrap_or_default();
    println!("  {name:58}{:>11.4} ms{memory:>9}   {remark}", seconds * 1e3);
}

/// Runs the binary with `input`. Returns its time, and its peak memory in MB where GNU time is there to tell.
pub fn binary(arguments: &str, threads: &str, input: &[u8]) -> (f64, Option<f64>) {
    let gauged = std::path::Path::new("/usr/bin/time").exists() && cfg!(target_os = "linux");
    let mut command = Command::new(if gauged { "/usr/bin/time" } else { BINARY });
    command
        .args(["-f", "%M", BINARY].iter().filter(|_| gauged))
        .args(arguments.split(' '))
        .env("RAYON_NUM_THREADS", threads);
    let started = Instant::now();
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    let remarks = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{arguments}: {remarks}");
    (
        started.elapsed().as_secs_f64(),
        remarks.lines().last().and_then(|kilobytes| kilobytes.parse::<f64>().ok()).map(|kilobytes| kilobytes / 1e3),
    )
}

/// The peak memory of a process that solves `model` and writes all its distributions.
pub fn solve_alone(model: &str) -> Option<f64> {
    binary("solve - --format json", "1", format!("(cases: [(model: {model})])").as_bytes()).1
}

/// The multiply-adds a second of one core when it does nothing else.
pub fn peak_rate() -> f64 {
    struct Spin;
    impl WithSimd for Spin {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            const ROUNDS: usize = 1_000_000;
            let (a, b) = (simd.splat_f64s(black_box(0.999)), simd.splat_f64s(black_box(0.001)));
            let mut sums: [S::f64s; 12] = std::array::from_fn(|index| simd.splat_f64s(black_box(index as f64)));
            for _ in 0..ROUNDS {
                for sum in &mut sums {
                    *sum = simd.mul_add_e_f64s(*sum, a, b);
                }
            }
            black_box(sums);
            (ROUNDS * sums.len() * S::F64_LANES) as f64
        }
    }
    Arch::new().dispatch(Spin) / best_time(|| Arch::new().dispatch(Spin))
}
