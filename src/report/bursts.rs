//! The worst bursts of a trace, as a table.

use crate::solution::{Burst, BurstSender};
use crate::text::significant;
use crate::units::{Dimension, Measure};

/// Those of a burst's senders that fit in so many `columns`, each with its share of the bytes. The first is always given.
pub(crate) fn senders_in_words(burst: &Burst, columns: usize) -> String {
    let words = |sender: &BurstSender| {
        let address = sender.address.map_or("unknown".to_owned(), |address| address.to_string());
        format!("{address} {:.0}%", 100.0 * sender.bytes / burst.bytes.max(f64::MIN_POSITIVE))
    };
    let mut text = String::new();
    for own in burst.senders.iter().map(words) {
        if !text.is_empty() && text.len() + 2 + own.len() > columns {
            break;
        }
        text.extend([if text.is_empty() { "" } else { ", " }, &own]);
    }
    text
}

/// The headings, and a row for each burst, with its senders in about so many `columns`.
pub(crate) fn burst_rows(bursts: &[Burst], columns: usize) -> Vec<Vec<String>> {
    let has_clock = bursts.iter().any(|burst| burst.time_of_day.is_some());
    let has_senders = bursts.iter().flat_map(|burst| &burst.senders).any(|sender| sender.address.is_some());
    let is_utc = bursts.iter().flat_map(|burst| &burst.time_of_day).any(|time| time.ends_with("UTC"));
    let real = |value: f64, dimension| format!("{:.3}", Measure::suited(value, dimension));
    let row = |burst: &Burst| {
        let lost = match burst.lost_packets {
            0 if burst.lost_bytes > 0.0 => real(burst.lost_bytes, Dimension::Size),
            packets => significant(packets as f64, 9),
        };
        [
            Some(format!("{:.6}", burst.start)),
            burst.time_of_day.as_ref().map(|time| time.trim_end_matches(" UTC").to_owned()),
            Some(burst.first_packet.to_string()),
            Some(real(burst.duration, Dimension::Time)),
            Some(real(burst.bytes, Dimension::Size)),
            Some(real(burst.peak_queue, Dimension::Size)),
            Some(lost),
            has_senders.then(|| senders_in_words(burst, columns)),
        ]
    };
    let clock = has_clock.then_some(if is_utc { "time (UTC)" } else { "time of day" });
    let headings = [
        Some("start (s)"),
        clock,
        Some("packet"),
        Some("lasts"),
        Some("bytes"),
        Some("queue"),
        Some("lost"),
        has_senders.then_some("from"),
    ];
    let rows = [headings.map(|heading| heading.map(str::to_owned))].into_iter().chain(bursts.iter().map(row));
    rows.map(|cells| cells.into_iter().flatten().collect()).collect()
}

/// The same for programs, with every digit.
pub(super) fn burst_data(bursts: &[Burst]) -> String {
    let headings = [
        "start",
        "time_of_day",
        "first_packet",
        "duration",
        "bytes",
        "peak_queue",
        "lost_packets",
        "lost_bytes",
        "senders",
    ];
    let row = |burst: &Burst| {
        let Burst { start, duration, bytes, peak_queue, lost_bytes, .. } = *burst;
        let [start, duration, bytes, queue, lost] =
            [start, duration, bytes, peak_queue, lost_bytes].map(crate::text::exact);
        let (time, senders) = (burst.time_of_day.clone().unwrap_or_default(), senders_in_words(burst, usize::MAX));
        super::csv::line([
            start,
            time,
            burst.first_packet.to_string(),
            duration,
            bytes,
            queue,
            burst.lost_packets.to_string(),
            lost,
            senders,
        ])
    };
    super::csv::line(headings) + &bursts.iter().map(row).collect::<String>()
}
