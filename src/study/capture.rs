//! A study of one trace through a port, for a user who has given little but the file.

use std::path::Path;
use std::sync::Arc;

use super::{Case, Remedy, Study};
use crate::error::Result;
use crate::models::{Port, Sender};
use crate::reader::{Options, Recording};
use crate::text::rounded;
use crate::units::{Dimension, Measure};

/// The speeds of Ethernet, of which the guess is the least that the trace would load by no more than `MOST_LOAD`.
const SPEEDS: [f64; 9] = [1e7, 1e8, 1e9, 1e10, 2.5e10, 4e10, 1e11, 4e11, 8e11];
const MOST_LOAD: f64 = 0.8;

/// The guessed buffer holds a millisecond at the port's rate, and at least one offloaded segment.
const BUFFER_SECONDS: f64 = 1e-3;
const LEAST_BUFFER: f64 = 66e3;

impl Study {
    /// The trace at `path`, as `recording` holds it, through a port with the parameters `given`. Those not given are guessed,
    /// and the description says so.
    pub(crate) fn of_trace(
        path: &Path,
        options: Options,
        recording: Arc<Recording>,
        given: &[(&str, &str)],
    ) -> Result<Self> {
        let mean = recording.report.bits_per_second.unwrap_or(0.0);
        let speed =
            SPEEDS.into_iter().find(|speed| mean <= MOST_LOAD * speed).unwrap_or(rounded(2.0 * mean, 1).min(1e15));
        let overhead = recording.framing.overhead();
        let trace = Sender::recorded(path.display().to_string(), options, Some(recording));
        let name = path.file_name().unwrap_or_default().display().to_string();
        let mut port = Port::with_senders(speed, vec![trace], None);
        port.overhead = overhead;
        let mut case = Case::new(&name, port);
        case.set("rate", &Measure::spelt(speed, Dimension::Rate).to_string())?;
        given.iter().try_for_each(|(path, value)| case.set(path, value))?;
        let guessed: Vec<&str> =
            ["rate", "buffer"].into_iter().filter(|own| given.iter().all(|(path, _)| path != own)).collect();
        if guessed.contains(&"buffer") {
            let bytes = case.parameter("rate")?.number().unwrap_or(speed) / 8.0 * BUFFER_SECONDS;
            case.set("buffer", &Measure::spelt(rounded(bytes, 3).max(LEAST_BUFFER), Dimension::Size).to_string())?;
        }
        let description = match guessed[..] {
            [] => String::new(),
            [one] => format!("The {one} began as a guess; type your port's over it."),
            _ => "The rate and the buffer began as guesses; type your port's over them.".to_owned(),
        };
        let (title, targets) = ("Microbursts".to_owned(), vec!["loss<=0".parse()?]);
        let remedies = ["buffer", "bucket", "rate"].map(|path| Remedy::Smallest(path.to_owned())).into();
        let mut study = Self { title, description, targets, remedies, ..Self::new(vec![case]) };
        study.apply().map(|()| study)
    }
}
