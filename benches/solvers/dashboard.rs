//! The time from a key to the redrawn answer, with the real binary in a pseudo-terminal.

#[cfg(target_os = "linux")]
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/suite/terminal/pty.rs"]
mod pty;

#[cfg(not(target_os = "linux"))]
pub fn key_to_answer() {
    println!("  measured on Linux only");
}

#[cfg(target_os = "linux")]
pub fn key_to_answer() {
    use std::time::{Duration, Instant};

    let (folder, mut case) =
        (tempfile::tempdir().unwrap(), burstlab::Study::preset("smoothing").unwrap().cases.remove(0));
    let mut pty = pty::Pty::open(folder.path(), "");
    pty.types("m").sees("· solved");
    let mut press = |mean_on: u32| {
        case.set("call.mean_on", &mean_on.to_string()).unwrap();
        let digits = format!("{:.2}", case.solve().unwrap().metric("mean_queue_at_call").unwrap());
        let digits = digits.trim_end_matches('0').trim_end_matches('.');
        pty.listen(Duration::from_millis(30));
        let pressed = Instant::now();
        pty.types("\x1b[C");
        while !pty.text().contains(digits) {
            assert!(pressed.elapsed().as_secs() < 5, "{digits} is not on the screen:\n{}", pty.text());
            pty.listen(Duration::from_micros(100));
        }
        pressed.elapsed().as_secs_f64()
    };
    let mut times: Vec<f64> = (11..=25).map(&mut press).collect();
    times.sort_by(f64::total_cmp);
    crate::report("key to answer, median of 15", times[7], None, "16 ms");
    crate::report("key to answer, worst of 15", times[14], None, "16 ms");
}
