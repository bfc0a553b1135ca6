//! What an answer about a port rests on, in one line, and which classes' bursts could follow another law.

use super::{BurstLaw, Port, Sender};
use crate::distinct::distinct;

impl Port {
    /// Whether each burst of `class` is one packet, so that it has no law of sizes to speak of.
    fn sends_single_packets(&self, class: &Sender) -> bool {
        *class.law() == BurstLaw::Fixed && self.packet_of(class).is_some_and(|packet| class.burst <= packet)
    }

    fn traffic_in_words(&self, class: &Sender) -> &'static str {
        match (&*class.law(), class.is_periodic()) {
            _ if class.trace.is_some() => "the trace as it was recorded",
            _ if class.is_always_on() => "steady senders",
            (_, true) if class.together => "periodic bursts in step",
            (_, true) => "periodic bursts",
            _ if self.sends_single_packets(class) => "random arrivals",
            (BurstLaw::Exponential, _) if class.burst_law.is_none() => "exponential bursts (the default)",
            (BurstLaw::Exponential, _) => "exponential bursts",
            (BurstLaw::Fixed, _) => "fixed bursts",
            (BurstLaw::Pareto { .. }, _) => "heavy-tailed bursts",
            _ => "bursts of the sizes given",
        }
    }

    /// Such as `fixed bursts, fluid, senders that do not slow down`.
    pub(crate) fn assumptions_in_words(&self) -> String {
        let sending = self.classes().filter(|class| class.total_rate() > 0.0 || class.trace.is_some());
        let mut parts = distinct(sending.map(|class| self.traffic_in_words(&class)), |words| *words);
        parts.extend((!self.has_trace()).then_some(if self.has_packets() { "packets" } else { "fluid" }));
        parts.push("senders that do not slow down");
        parts.join(", ")
    }

    /// The paths of the classes whose bursts come at random, and so may have any law of sizes.
    #[cfg(feature = "cli")]
    pub(super) fn random_class_paths(&self) -> Vec<String> {
        let is_random = |class: &Sender| {
            let is_regular = class.is_periodic() || class.is_always_on() || self.sends_single_packets(class);
            class.total_rate() > 0.0 && class.trace.is_none() && !is_regular
        };
        self.classes()
            .enumerate()
            .filter(|(_, class)| is_random(class))
            .map(|(number, _)| format!("senders.{number}"))
            .collect()
    }
}
