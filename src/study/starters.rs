//! Small working studies, one for each kind of question, to begin from.

use super::Study;
use crate::error::Result;

/// A question in plain words, and a case with round numbers that answers one like it.
pub(crate) struct Starter {
    pub(crate) question: &'static str,
    title: &'static str,
    model: &'static str,
}

pub(crate) const STARTERS: &[Starter] = &[
    Starter {
        question: "How much buffer, or pacing, do bursty senders need?",
        title: "Senders on a port",
        model: r#"Port(rate: "10 Gb/s", buffer: "1 MB", senders: [(count: 10, peak_rate: "5 Gb/s", mean_rate: "500 Mb/s", burst: "32 kB")])"#,
    },
    Starter {
        question: "How deep must a shaper's or policer's bucket be?",
        title: "A token bucket",
        model: r#"Port(rate: "100 Mb/s", buffer: "100 kB", bucket: "100 kB", senders: [(count: 1, peak_rate: "1 Gb/s", mean_rate: "50 Mb/s", burst: "10 kB")])"#,
    },
    Starter {
        question: "What does the shape of line-rate bursts do?",
        title: "Sources that burst at the link's rate",
        model: "OnOff(buffer: 200, sources: [(count: 10, load: 0.05, on: Geometric(mean: 10))])",
    },
    Starter {
        question: "Can one more call be admitted, if it is smoothed?",
        title: "A new call",
        model: "Admission(call: Smoothed(load: 0.1, cycle: 100, mean_on: 20), background: Poisson(mean: 0.6), buffer: 50)",
    },
    Starter {
        question: "What do quiet and busy spells do to a queue?",
        title: "Traffic with phases",
        model: "Markov(buffer: 100, phases: [(arrivals: Poisson(mean: 0.4), next: [0.99, 0.01]), (arrivals: Poisson(mean: 1.2), next: [0.05, 0.95])])",
    },
    Starter {
        question: "How do periodic frames fare among data traffic?",
        title: "Periodic batches",
        model: "Periodic(batch: Fixed(10), period: 10, speedup: 4, background: Poisson(mean: 2), buffer: 30)",
    },
    Starter {
        question: "How much load can a switch with back-pressure carry?",
        title: "A switch",
        model: "Switch(mean_packet: 10, output_buffer: 20)",
    },
    Starter {
        question: "How often, and for how long, is a link overloaded?",
        title: "Overloads",
        model: "Overload(capacity: 1000, bursts: [(arrival_rate: 3, mean_duration: 2, cell_rate: 100)])",
    },
];

impl Starter {
    pub(crate) fn study(&self) -> Result<Study> {
        Study::parse(&format!("(title: {:?}, cases: [(name: \"first\", model: {})])", self.title, self.model))
    }
}
