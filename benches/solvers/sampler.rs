//! The sampler beside the plain simulator, and importance sampling beside plain sampling.

use std::ops::ControlFlow;
use std::time::Instant;

use burstlab::{Case, Goal, Length, Method, Progress, Search, Simulation};

use crate::measure::{binary, report};

/// The forty servers, or so many that send as much between them.
fn servers(count: u32, port: &str, law: &str) -> Case {
    crate::case(&format!(
        r#"Port(rate: "25 Gb/s", {port}, senders: [(count: {count}, peak_rate: "10 Gb/s", total_rate: "12 Gb/s", burst: "64 kB", burst_law: {law})])"#
    ))
}

/// The seconds that `case` takes, and the widest interval that it must narrow, after at most about `most` seconds.
fn timed(case: &Case, most: f64) -> (f64, f64) {
    let (started, mut last) = (Instant::now(), (0.0, 1.0));
    let _ = case.solve_with(|progress| {
        if let Progress::Step(round) = progress {
            last = (started.elapsed().as_secs_f64(), round.residual);
        }
        if last.0 < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    last
}

/// Packets a second on one core. A run's count of packets is the last word of its note.
pub fn packets() {
    let one_core = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for count in [40, 4000] {
        let mut case = servers(count, r#"buffer: "500 kB", packet: "1500 B""#, "Exponential");
        case.sampling.importance = false;
        // A burst of 43.2 packets is two more events, and the warm-up adds a tenth.
        let (events, started) = (20_000_000, Instant::now());
        one_core.install(|| Simulation::new(1, Length::Steps(events)).run(&case)).unwrap();
        let plain = 1.1 * events as f64 * 43.2 / 45.2 / started.elapsed().as_secs_f64();
        report(&format!("{count} senders, plain simulator"), 1e6 / plain, None, "for a million packets");
        let solution = one_core.install(|| case.solve()).unwrap();
        let counted = solution
            .notes()
            .iter()
            .find_map(|note| note.strip_suffix(" packets")?.rsplit(' ').next()?.parse::<f64>().ok());
        let fast = counted.unwrap() / solution.seconds();
        let study = burstlab::Study::new(vec![case]).to_text();
        let memory = binary("solve - --format json", "2", study.as_bytes()).1;
        report(
            &format!("{count} senders, sampler"),
            1e6 / fast,
            memory,
            &format!("5 times as fast; here {:.1}", fast / plain),
        );
    }
}

/// The time to ±10%. Where plain sampling cannot finish, its time at 1e-4 is scaled by the loss.
pub fn deep_tails() {
    for law in ["Fixed", "Exponential"] {
        let mut plain_at_1e_4 = 0.0;
        for loss in [1e-4, 1e-6, 1e-9, 1e-20] {
            let mut case = servers(40, r#"buffer: "1 MB""#, law);
            case.sampling.precision = 0.3;
            let search = Search::new(Goal::Smallest, "buffer", vec![format!("loss<={loss:e}").parse().unwrap()]);
            let mut case = search.run(&case).unwrap().case;
            (case.method, case.sampling.precision) = (Method::Sample, 0.1);
            let (seconds, _) = timed(&case, 60.0);
            case.sampling.importance = false;
            let (plain, how) = match loss {
                1e-4 => {
                    plain_at_1e_4 = timed(&case, 60.0).0;
                    (plain_at_1e_4, "measured")
                }
                _ => (plain_at_1e_4 * 1e-4 / loss, "extrapolated"),
            };
            report(
                &format!("{law} bursts, loss {loss:e}"),
                seconds,
                None,
                &format!("0.3 s; plain sampling {plain:.2e} s, {how}"),
            );
        }
    }
    for law in ["Fixed", r#"Pareto(shape: 1.5, max: "10 MB")"#] {
        let (case, started) = (servers(40, r#"buffer: "2 MB""#, law), Instant::now());
        Search::new(Goal::Smallest, "buffer", vec!["loss<=1e-9".parse().unwrap()]).run(&case).unwrap();
        report(&format!("find buffer, {law}"), started.elapsed().as_secs_f64(), None, "10 s");
    }
}
