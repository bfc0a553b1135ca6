//! The built-in studies.

macro_rules! presets {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../configs/", $name, ".ron")))),+]
    };
}

/// Each preset's name and text.
pub(crate) const PRESETS: &[(&str, &str)] = presets![
    "pacing",
    "senders-admitted",
    "policer-bucket",
    "mice-and-elephants",
    "smoothing",
    "burst-length",
    "delay-vs-load",
    "tail-delay-vs-load",
    "loss-vs-load",
    "smoothing-delay",
    "smoothing-loss",
    "smoothing-delay-long-cycle",
    "smoothing-loss-long-cycle",
    "on-periods",
    "two-moments",
    "two-classes",
    "many-sources",
    "heavy-tails",
    "content-vs-load",
    "content-by-mix",
    "periodic-batches",
    "switch-packets",
    "switch-skew",
    "switch-streams",
    "throughput-vs-packet",
    "throughput-vs-buffer",
    "throughput-vs-hot-outputs",
    "throughput-vs-hot-inputs",
    "throughput-vs-streams",
    "overload-mixes",
    "modulated",
    "port-100g",
];
