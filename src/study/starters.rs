//! Small working studies, one for each kind of question, to begin from.

use super::Study;
use crate::error::Result;

/// A question in plain words, and a case with round numbers that answers one like it.
pub(crate) struct Starter {
    pub(crate) question: &'static str,
    title: &'static str,
    /// The link that lets a model in cells take real units.
    link: Option<&'static str>,
    model: &'static str,
}

/// A cell is a full Ethernet packet, or near it: 1,250 bytes take a round microsecond.
const LINK: Option<&str> = Some(r#"(bit_rate: "10 Gb/s", cell_bytes: "1250 B")"#);

pub(crate) const STARTERS: &[Starter] = &[
    Starter {
        question: "How much buffer, or pacing, do bursty senders need?",
        title: "Senders on a port",
        link: None,
        model: r#"Port(rate: "10 Gb/s", buffer: "1 MB", senders: [(count: 10, peak_rate: "5 Gb/s", mean_rate: "500 Mb/s", burst: "32 kB")])"#,
    },
    Starter {
        question: "How deep must a shaper's or policer's bucket be?",
        title: "A token bucket",
        link: None,
        model: r#"Port(rate: "100 Mb/s", buffer: "100 kB", bucket: "100 kB", senders: [(count: 1, peak_rate: "1 Gb/s", mean_rate: "50 Mb/s", burst: "10 kB")])"#,
    },
    Starter {
        question: "What does the shape of line-rate bursts do?",
        title: "Sources that burst at the link's rate",
        link: LINK,
        model: r#"OnOff(buffer: "250 kB", sources: [(count: 10, load: "500 Mb/s", on: Geometric(mean: "12.5 kB"))])"#,
    },
    Starter {
        question: "Can one more call be admitted, if it is smoothed?",
        title: "A new call",
        link: LINK,
        model: "Admission(call: Smoothed(load: 0.1, cycle: 100, mean_on: 20), background: Poisson(mean: 0.6), buffer: 50)",
    },
    Starter {
        question: "What do quiet and busy spells do to a queue?",
        title: "Traffic with phases",
        link: LINK,
        model: "Markov(buffer: 100, phases: [(arrivals: Poisson(mean: 0.4), next: [0.99, 0.01]), (arrivals: Poisson(mean: 1.2), next: [0.05, 0.95])])",
    },
    Starter {
        question: "How do periodic frames fare among data traffic?",
        title: "Periodic batches",
        link: LINK,
        model: r#"Periodic(batch: Fixed("12.5 kB"), period: "40 us", speedup: 4, background: Poisson(mean: 2), buffer: "37.5 kB")"#,
    },
    Starter {
        question: "How much load can a switch with back-pressure carry?",
        title: "A switch",
        link: LINK,
        model: "Switch(mean_packet: 10, output_buffer: 20)",
    },
    Starter {
        question: "How often, and for how long, is a link overloaded?",
        title: "Overloads",
        link: LINK,
        model: r#"Overload(capacity: "10 Gb/s", bursts: [(arrival_rate: 3, mean_duration: "2 s", cell_rate: "1 Gb/s")])"#,
    },
];

impl Starter {
    pub(crate) fn study(&self) -> Result<Study> {
        let link = self.link.map(|link| format!("link: {link}, ")).unwrap_or_default();
        Study::parse(&format!("(title: {:?}, {link}cases: [(name: \"first\", model: {})])", self.title, self.model))
    }
}
