//! One trace in every form that people have gives one answer, and a form that could be misread is refused.

use burstlab::{Column, TraceFormat};
use proptest::prelude::*;

use super::captures::{capture, gzipped, layouts};
use super::*;

/// The time of day `micros` after `start` seconds, and the days that have passed.
fn clock(start: u64, micros: u64) -> (String, u64) {
    let all = start + micros / 1_000_000;
    (format!("{:02}:{:02}:{:02}.{:06}", all / 3600 % 24, all / 60 % 60, all % 60, micros % 1_000_000), all / 86_400)
}

/// A row from a packet's number, its microseconds and its size.
type Row = fn(usize, u64, u64) -> String;

/// Each form's head, rows, foot and column of sizes.
#[rustfmt::skip]
const FORMS: &[(&str, Row, &str, &str)] = &[
    ("No.,Time,Length\n", |n, t, size| format!("{n},{},{size}", seconds(t)), ",,\nTotal,1.5,99\n,,mean\n", "length"),
    ("", |n, t, size| format!("{},{size},80 → 4000 [ACK] Seq={n} Win 5 Len 7", seconds(t)), "", "2"),
    ("time|len\n", |_, t, size| format!("{}|{size}", seconds(t)), "(40 rows)\n", "len"),
    ("| time | len |\n|---|---|\n", |_, t, size| format!("| {} | {size} |", seconds(t)), "", "2"),
    ("t_us,bytes\n", |_, t, size| format!("{t},{}.5", size - 1), "", "bytes"),
    ("Time (ms);Bytes\n", |_, t, size| format!("{},{:03};{}", t / 1000, t % 1000, grouped(size, '.')), "", "2"),
    ("time,bytes\n", |_, t, size| format!("{},\"{}\"", seconds(t), grouped(size, ',')), "", "bytes"),
    ("", |_, t, size| format!("{} {size}", 1_700_000_000_000_000_000 + 1000 * t), "", "2"),
    ("ts_sec,ts_usec,len\n", |_, t, size| format!("{},{},{size}", 1_700_000_000 + t / 1_000_000, t % 1_000_000), "", "len"),
    ("", |_, t, size| format!("+{t}us {size}"), "", "2"),
    ("Time,Info,Length\n", |_, t, size| format!("{},\"say \"\"a,b\"\"\nagain\",{size}", seconds(t)), "", "Length"),
    ("frame.time_epoch\tframe.time_relative\tip.ttl\tframe.len\n", |_, t, size| format!("{}\t{}\t64\t{size}", seconds(t + 1_700_000_000_000_000), seconds(t)), "", "frame.len"),
    ("", |n, t, size| format!("{n:5}   {} 10.0.0.1 → 10.0.0.2 TCP {size} 80 → 4000 [SYN, ACK] Seq={n}{}", seconds(t), " x".repeat(n % 3)), "", "7"),
    ("No. Time Length Info\n", |n, t, size| format!("{n} {} {size} Echo{}", seconds(t), " request".repeat(n % 3)), "", "Length"),
    ("reading from file a.pcap\n", |_, t, size| format!("{} 0:1:2:3:4:5 > 0:1:2:3:4:6, ethertype IPv4 (0x0800), length {size}: 10.0.0.1.1 > 10.0.0.2.2: UDP, length 8\n\t0x0000:  4500 0054", clock(86_399, t).0), "40 packets captured\n", "length"),
    ("", |_, t, size| format!("{}\t{size}", clock(86_399, t).0), "", "2"),
    ("", |_, t, size| format!("{},{size}", clock(86_399, t).0), "", "2"),
    ("", |n, t, size| format!("{n} 2024-02-{} {} UDP {size}", 28 + clock(86_399, t).1, clock(86_399, t).0), "", "5"),
    ("Date,Proto,Time,Len\n", |_, t, size| format!("03/0{}/2024,UDP,{},{size}", 5 + clock(86_399, t).1, clock(86_399, t).0), "", "Len"),
    ("Date Time Len\n", |_, t, size| format!("{} {} {size}", ["31.12.2023", "01.01.2024"][clock(86_399, t).1 as usize], clock(86_399, t).0), "", "Len"),
    ("", |_, t, size| format!("{} {} host {size}", ["Dec 31", "Jan  1"][clock(86_399, t).1 as usize], clock(86_399, t).0), "", "5"),
    ("\"Time\",\"Length\"\n", |_, t, size| format!("\"2024/06{} {}\",\"{size}\"", 5 + clock(86_399, t).1, clock(86_399, t).0), "", "2"),
    ("frame.time,frame.len\n", |_, t, size| format!("Mar  5, 2024 {} UTC,{size}", clock(32_399, t).0), "", "2"),
    ("time,len\n", |_, t, size| format!("2024-03-05T{}Z,{size}", clock(32_399, t).0), "", "len"),
    ("stamp,len\n", |_, t, size| format!("20240305{},{size}", clock(32_399, t).0.replace(':', "")), "", "len"),
    ("", |_, t, size| format!("3/5/2024 {} {}M {size}", clock(43_199, t).0, if t < 1_000_000 { 'A' } else { 'P' }), "", "4"),
    ("", |_, t, size| if t < 1_000_000 { format!("2024-03-31T{}+0100\t{size}", clock(7199, t).0) } else { format!("2024-03-31T{}+0200\t{size}", clock(10_799, t).0) }, "", "2"),
    ("", |_, t, size| if t < 1_000_000 { format!("Nov  3, 2024 {} EDT\t{size}", clock(7199, t).0) } else { format!("Nov  3, 2024 {} EST\t{size}", clock(3599, t).0) }, "", "2"),
    ("", |_, t, size| format!("Nov  3, 2024 {} Pacific {} Time\t{size}", clock(if t < 1_000_000 { 7199 } else { 3599 }, t).0, if t < 1_000_000 { "Daylight" } else { "Standard" }), "", "2"),
    ("", |_, t, size| format!("2024-10-27 {}\t{size}", clock(if t < 1_000_000 { 10_799 } else { 7199 }, t).0), "", "2"),
];

fn grouped(size: u64, mark: char) -> String {
    if size < 1000 { size.to_string() } else { format!("{}{mark}{:03}", size / 1000, size % 1000) }
}

fn answer(bytes: &[u8], sizes: &str) -> Result<Vec<Option<f64>>, burstlab::Error> {
    let mut format = TraceFormat::new("1ms").unwrap();
    format.sizes = Some((sizes.parse().map_or(Column::Name(sizes.to_owned()), Column::Number), 300));
    Ok(format.replay(bytes, Some(12), 1)?.metrics().iter().map(|metric| metric.value()).collect())
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_random_trace_gives_one_answer_in_every_form(
        steps in proptest::collection::vec((3..6000u64, 60..1515u64), 300..700),
        swapped in 1..290usize,
        layout in layouts(),
    ) {
        // The first second ends a hundred packets or so in, and with it each form's hour or day.
        let mut packets: Vec<(u64, u64)> = steps.iter().scan(700_000, |time, &(gap, size)| { *time += gap; Some((*time, size)) }).collect();
        packets[swapped + 1].0 = packets[swapped].0 + 2;
        let clean = answer(packets.iter().map(|&(time, size)| format!("{} {size}\n", seconds(time))).collect::<String>().as_bytes(), "2").unwrap();
        packets.swap(swapped, swapped + 1);
        for (head, row, foot, sizes) in FORMS {
            let rows: String = packets.iter().zip(1..).map(|(&(time, size), number)| row(number, time, size) + "\n").collect();
            let text = [head, &*rows, foot].concat();
            prop_assert_eq!(answer(text.as_bytes(), sizes), Ok(clean.clone()), "{}", &text[..200]);
        }
        let bytes = capture(&packets, layout, false);
        prop_assert_eq!(answer(&bytes, "1"), Ok(clean.clone()));
        prop_assert_eq!(answer(&gzipped(&bytes), "1"), Ok(clean));
    }
}

#[test]
fn what_could_be_misread_is_refused_with_its_line() {
    let refused = |flags: &str, trace: String, words: &[&str]| {
        let run = piped(&format!("replay - --slot 1ms {flags}"), trace);
        run.refused(words);
        run.err
    };
    let sizes = "--size-column len --cell-size 500";
    refused(
        sizes,
        "time,ttl,len\n".to_owned() + &rows(40, |_, time, size| format!("{time},64,63,{size}")),
        &["line 2", "4 fields"],
    );
    refused(
        sizes,
        "time\tlen\n".to_owned() + &rows(40, |_, time, size| format!("{time}\t\t{size}")),
        &["line 2", "doubled"],
    );
    refused(
        sizes,
        "time\tlen\n".to_owned() + &rows(40, |_, time, size| format!("{time}\t{size},20")),
        &["line 2", "two values"],
    );
    refused(
        "",
        "No.,Length\n".to_owned() + &rows(40, |number, _, size| format!("{number},{size}")),
        &["no column holds times"],
    );
    refused(
        "",
        rows(40, |number, time, _| format!("2023-02-{} 10:00:{time:0>9}", 28 + number / 40)),
        &["line 40", "real date"],
    );
    refused(
        "",
        rows(40, |number, time, _| format!("2024-03-05 10:00:{time:0>9} {}\t1", ["IST", "IDT"][number / 30])),
        &["line 30", "zone"],
    );
    refused(
        "",
        rows(40, |number, time, _| {
            format!("0{0}/0{0}/2024 10:00:{time:0>9}", 3 + number / 30).replacen("04/", "05/", 1)
        }),
        &["line 30", "two ways"],
    );
    refused(
        "",
        "send_time,recv_time\n".to_owned() + &rows(40, |number, time, _| format!("{time},{time}{}", number % 7)),
        &["--column"],
    );
    let events =
        |_, time: String, size| ["+", "-", "r"].map(|event| format!("{event} {time} 0 1 cbr {size}")).join("\n");
    refused("", rows(40, events), &["--where 1=+"]);
    assert_eq!(replayed("--where 1=+", rows(40, events)), replayed("", rows(40, |_, time, _| time)));

    // No message offers the flag that would give a wrong answer.
    assert!(!refused("", gaps(40), &["--gaps"]).contains("--sort"));
    refused("--sort", gaps(40), &["--gaps in place of --sort"]);
    let by_flow = rows(40, |_, time, _| time).repeat(2);
    assert!(!refused("", by_flow, &["line 41", "--sort"]).contains("--gaps"));
}

#[test]
fn the_report_says_what_was_read_and_guessed() {
    let sum: u64 = packets(40).iter().map(|(time, _)| time).sum();
    let rows = rows(40, |number, time, size| {
        format!("{},{}", time.replace('.', ""), if number == 7 { String::new() } else { size.to_string() })
    });
    let case = &piped("replay - --rate 8Mb/s --format json", format!("time_us,len\n{rows}{sum},\n")).json()["cases"][0];
    let trace = &case["trace"];
    assert_eq!([&trace["format"], &trace["column"], &trace["unit"]], ["table", "1 (time_us)", "µs"]);
    assert_eq!([&trace["packets"], &trace["skipped"], &trace["reordered"]], [40, 1, 0]);
    assert_close(trace["seconds"].as_f64().unwrap(), (packets(40)[39].0 - packets(40)[0].0) as f64 / 1e6, 1e-12);
    assert!(case["warnings"][0].as_str().unwrap().contains("line 8") && trace["notes"].to_string().contains("--unit"));
}
