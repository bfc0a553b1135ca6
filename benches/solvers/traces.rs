//! Reading, replaying and fitting traces.

use std::fmt::Write as _;
use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::Instant;

use rand::{Rng, SeedableRng};

use crate::measure::{binary, report};

/// Gaps in seconds and sizes in bytes, in bursts within busy spells. They average about 2 Mb/s.
fn made_up(count: usize) -> impl Iterator<Item = (f64, u32)> {
    let (mut rng, mut burst, mut spell) = (rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1), false, false);
    (0..count).map(move |_| {
        (burst, spell) = (burst ^ rng.random_bool(0.03), spell ^ rng.random_bool(0.001));
        let mean = if burst { 0.0016 } else { 0.005 } * if spell { 0.6 } else { 1.4 };
        let size = [64, 1514, rng.random_range(64..1514)][rng.random_range(0..3)];
        (-(1.0 - rng.random::<f64>()).ln() * mean, size)
    })
}

/// A pcap of UDP packets to sixteen hosts, of which the headers were captured.
fn write_capture(count: usize, out: impl Write) -> std::io::Result<()> {
    let mut out = BufWriter::new(out);
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    out.write_all(&words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 42, 1]))?;
    let mut time = 1.7e9;
    for (index, (gap, size)) in made_up(count).enumerate() {
        time += gap;
        let [high, low] = (size as u16 - 14).to_be_bytes();
        let ip = [8, 0, 0x45, 0, high, low, 0, 0, 0, 0, 64, 17, 0, 0, 192, 0, 2, 100, 192, 0, 2, index as u8 % 16];
        out.write_all(&words(&[time as u32, (time.fract() * 1e6) as u32, 42, size, 0, 0, 0]))?;
        out.write_all(&ip).and_then(|()| out.write_all(&[15, 160, 15, 161, 0, 8, 0, 0]))?;
    }
    out.flush()
}

/// `BURSTLAB_TRACE` may name a file of gaps in seconds, to use in place of the made-up one.
pub fn text() {
    let made_up = || {
        made_up(1_000_000).fold(String::new(), |mut text, (gap, _)| writeln!(text, "{gap:.6}").map(|()| text).unwrap())
    };
    let gaps =
        std::env::var("BURSTLAB_TRACE").map_or_else(|_| made_up().into_bytes(), |path| std::fs::read(path).unwrap());
    for (name, command, copies) in
        [("replay", "replay", 1), ("fit", "fit", 1), ("replay, ten times as long", "replay", 10)]
    {
        let (seconds, memory) =
            binary(&format!("{command} - --gaps --slot 2ms --buffer 100"), "2", &gaps.repeat(copies));
        report(name, seconds, memory, "");
    }
}

/// A million packets with sizes, in cells of several sizes.
pub fn sized() {
    let mut capture = Vec::new();
    write_capture(1_000_000, &mut capture).unwrap();
    for flags in ["--cell-size 256 --buffer 256kB", "--cell-size 48 --buffer 1000", "--buffer 256kB"] {
        let (seconds, memory) = binary(&format!("fit - --rate 3Mb/s {flags}"), "2", &capture);
        report(&format!("fit {flags}"), seconds, memory, "");
    }
}

/// Ten million packets, beside tshark if that is installed.
pub fn capture() {
    let file = tempfile::NamedTempFile::new().unwrap();
    write_capture(10_000_000, &file).unwrap();
    let path = file.path().to_str().unwrap();
    let (seconds, memory) = binary(&format!("replay {path} --rate 3Mb/s --buffer 256kB"), "2", b"");
    report("replay", seconds, memory, "");
    let (bursts, memory) = binary(&format!("bursts {path} --rate 3Mb/s --buffer 256kB"), "2", b"");
    report("bursts", bursts, memory, &format!("{:.2} times as long as replay", bursts / seconds));
    let short = tempfile::NamedTempFile::new().unwrap();
    write_capture(1_000_000, &short).unwrap();
    let (tenth, memory) = binary(&format!("bursts {} --rate 3Mb/s --buffer 256kB", short.path().display()), "2", b"");
    report("bursts, a tenth as long", tenth, memory, "");
    // With Ethernet switched off tshark dissects nothing, which is its quickest way to list times and lengths.
    let peers = [
        ("tshark", "-n --disable-protocol eth -T fields -e frame.time_epoch -e frame.len -r"),
        ("capinfos", "-c -d -u"),
    ];
    for (peer, arguments) in peers {
        let started = Instant::now();
        let status = Command::new(peer)
            .args(arguments.split(' '))
            .arg(path)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .status();
        if status.is_ok_and(|status| status.success()) {
            let theirs = started.elapsed().as_secs_f64();
            report(peer, theirs, None, &format!("{:.1} times as long", theirs / seconds));
        }
    }
}
