//! A program written against release 0.2.0, which uses every public item of it. It must never be edited.

/// The items that 0.1.0 had already.
#[path = "interface-0.1.rs"]
mod earlier;

use std::fmt::{Debug, Display};
use std::net::IpAddr;
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use burstlab::{
    Accuracy, Case, Check, Column, Destination, Distribution, Error, ErrorKind, Figure, Goal, Histogram, Law, Length,
    Link, Model, Point, Port, Prefix, Replayed, Result, Search, SenderClass, SenderRate, Separator, Simulated,
    Simulation, Solution, Study, Sweep, Trace, TraceFormat, TraceReport, Trial, Unit,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Compiles only if each type has all the traits, and is safe to share between threads and across a panic.
macro_rules! have {
    ([$($bounds:tt)+]: $($name:ty),+) => {{
        fn has<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static + $($bounds)+>() {}
        $(has::<$name>();)+
    }};
}

#[test]
fn the_types_keep_their_traits_and_numbers() {
    have!([Sized]: Replayed);
    have!([Serialize]: Solution, Distribution);
    have!([Copy + PartialEq]: SenderRate, Trial);
    have!([Copy + PartialEq + Serialize + DeserializeOwned]: SenderClass);
    have!([PartialEq + Serialize + DeserializeOwned + Into<Model>]: Port);
    have!([Copy + Eq + Serialize + Display]: Accuracy);
    have!([Copy + Eq + Serialize]: Destination);
    have!([Default + PartialEq + Serialize]: TraceReport);
    have!([Copy + Eq + FromStr<Err = Error>]: Prefix);

    let units = [Unit::Bytes, Unit::BitsPerSecond, Unit::PerByte];
    assert_eq!((units.map(|unit| unit as u8), units.map(Unit::symbol)), ([9, 10, 11], ["B", "b/s", "/B"]));
    assert_eq!([Accuracy::Exact as u8, Accuracy::Approximate as u8, Separator::Pipe as u8], [0, 1, 4]);
    assert_eq!([Accuracy::Exact, Accuracy::Approximate].map(|own| own.to_string()), ["exact", "approximate"]);
}

#[test]
fn a_port_can_be_built_edited_and_solved() -> Result<()> {
    let mut servers = SenderClass::new(40, 1e9, 1e6, 1e3);
    (servers.count, servers.peak_rate, servers.rate, servers.burst) = (Some(40), 10e9, SenderRate::Each(300e6), 64e3);
    let endless = SenderClass::endless(1e9, 0.0, 1e3);
    assert_eq!((endless.count, endless.rate), (None::<u64>, SenderRate::Total(0.0)));
    let mut port = Port::new(1e9, vec![endless], None);
    (port.rate, port.buffer, port.bucket, port.senders) = (25e9, Some(1e6), 1e6, vec![servers, endless]);

    let mut case = Case::new("servers", Model::Port(port.clone()));
    case.add_metric("queue_over(100kB)")?;
    case.set("buffer", "1 MB")?;
    let solution = case.solve()?;
    assert!((solution.metric("loss").unwrap() / 4.25322e-10 - 1.0).abs() < 1e-5);
    assert!(solution.accuracy() == Accuracy::Exact && solution.metric("queue_over(100kB)").is_some());
    assert_eq!(solution.distributions()[..2].iter().map(Distribution::key).collect::<Vec<_>>(), ["queue", "delay"]);
    let json = serde_json::to_value(&solution).unwrap();
    assert!(json["metrics"]["senders.0.loss"].is_f64() && json["distributions"]["queue"]["x"].is_array());
    assert_eq!(serde_json::from_value::<Port>(serde_json::to_value(&port).unwrap()).unwrap(), port);

    // The classes of a study that was read are in `senders` too.
    let mut read = Study::preset("pacing")?.cases.remove(0);
    let Model::Port(port) = &mut read.model else { panic!("{}", read.model.name()) };
    assert_eq!(port.senders, [servers]);
    port.senders[0].count = Some(20);
    assert_eq!((read.model.name(), read.solve()?.metric("load")), ("Port", Some(0.24)));
    Ok(())
}

#[test]
fn a_study_has_units_metrics_and_more_presets() -> Result<()> {
    let names: Vec<&'static str> = Study::preset_names().collect();
    let released = "pacing senders-admitted policer-bucket mice-and-elephants loss-vs-load-by-buffer unequal-classes heavy-load \
        poles departure-gaps throughput-vs-ports throughput-vs-calls overload-delay";
    assert!(released.split_whitespace().all(|name| names.contains(&name)));

    let mut study = Study::preset("burst-length")?;
    (study.description, study.metrics) = ("d".to_owned(), vec!["call_delay_p90".to_owned()]);
    let mut figure = Figure::new(vec!["buffer=10,20".parse()?], Vec::new());
    figure.simulate = true;
    study.sweep = Some(figure);
    study.apply()?;
    let case = &mut study.cases[0];
    case.set_link(Link::new(1e9, 125.0)).and_then(|()| case.set("buffer", "5 kB"))?;
    assert!(case.solve()?.metric("call_delay_p90").is_some());

    let unread: Histogram = serde_json::from_str("\"sizes.txt\"").unwrap();
    assert_ne!(Law::CdfFile(unread.clone()), Law::CdfBytesFile(unread));
    assert!(std::error::Error::source(&Study::load("nowhere.ron").unwrap_err()).is_some());
    Ok(())
}

#[test]
fn searches_simulations_and_sweeps_can_be_watched() -> Result<()> {
    let case = Study::preset("burst-length")?.cases.remove(1);
    let mut tried: Vec<(f64, Option<bool>)> = Vec::new();
    let search = Search::new(Goal::Smallest, "buffer", vec!["call_loss<=1e-9".parse()?]);
    search.run_with(&case, |Trial { value, met, .. }| {
        tried.push((value, met));
        ControlFlow::Continue(())
    })?;
    assert!(tried.contains(&(817.0, Some(true))));

    let simulation = Simulation::new(1, Length::Steps(10_000));
    assert_eq!(simulation.run_with(&case, |_: f64| ControlFlow::Break(())).unwrap_err().kind(), ErrorKind::Cancelled);
    let mut estimates: Vec<Option<Simulated>> = Vec::new();
    Sweep::new(&[case], &["buffer=10".parse()?])?.simulating(simulation)?.run(|Point { simulated, .. }| {
        estimates.push(simulated);
        ControlFlow::Continue(())
    });
    assert!(matches!(estimates[..], [Some(_)]));
    Ok(())
}

#[test]
fn a_trace_reports_what_was_read() -> Result<()> {
    let row = |row: u32| format!("{}|{}|10.0.0.9|10.0.0.{}|7\n", f64::from(7 * (row / 2)) / 1e3, 125, 1 + row % 2);
    let text = "time|length|source|destination|vlan\n".to_owned() + &(0..4000).map(row).collect::<String>();
    let mut format = TraceFormat::on_link(Link::new(1e6, 125.0))?;
    assert_eq!(format.cell_bytes, Some(125u64));
    (format.from, format.to) = (vec!["10.0.0.9".parse()?], vec!["10.0.0.0/8".parse()?]);
    format.matching = vec![(Column::Name("vlan".to_owned()), "7".to_owned())];
    let Replayed { solution, trace, .. } = format.replay_with_report(text.as_bytes(), Some(1), 1)?;
    assert_eq!(solution.metric("loss"), Some(0.5));

    let _: (&'static str, bool, Option<&'static str>, &String) =
        (trace.format, trace.gzip, trace.separator, &trace.unit);
    let _: (&Option<String>, &Option<String>, Vec<String>) = (&trace.column, &trace.size_column, trace.lines());
    let _: (f64, Option<f64>, Option<f64>) = (trace.seconds, trace.packets_per_second, trace.bits_per_second);
    let _: (u64, u64, u64, &Vec<String>, &Vec<String>) =
        (trace.skipped, trace.filtered, trace.reordered, &trace.notes, &trace.warnings);
    let _: Vec<(IpAddr, u64, u64)> =
        trace.destinations.iter().map(|own: &Destination| (own.address, own.packets, own.bytes)).collect();
    assert_eq!((trace.packets, trace.bytes, trace.cell_bytes), (4000u64, Some(500_000u64), Some(125u64)));

    let held = Trace::read(text.as_bytes(), &format)?;
    assert_eq!((held.report(), held.replay(Some(1), 1)?.metric("loss")), (&trace, Some(0.5)));
    let fitted = held.fit(Some(1), 1, &[])?;
    let _: (&TraceReport, &Option<Box<Check>>) = (&fitted.trace, &fitted.checks[0].held_out);
    assert!(fitted.checks[0].ratio().is_some());
    Ok(())
}
