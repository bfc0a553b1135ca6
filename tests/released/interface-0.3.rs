//! A program written against release 0.3.0, which uses every public item of it. It must never be edited.

/// The items that 0.2.0 had already.
#[path = "interface-0.2.rs"]
mod before;

use std::fmt::Debug;
use std::net::IpAddr;
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};

use burstlab::{
    Accuracy, Axis, Burst, BurstLaw, BurstSender, Case, ErrorKind, Goal, Histogram, Method, Model, Outlet, Port,
    Result, Rows, Sampling, Search, Sender, SenderClass, SenderRate, Study, Timeline, Timing, Trace, TraceFormat, Unit,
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

const PACKETS: &str =
    "time,bytes,source\n0.0000,1000,10.0.0.1\n0.0001,1000,10.0.0.1\n0.0002,1000,10.0.0.2\n0.0900,1000,10.0.0.1\n";

#[test]
fn the_types_keep_their_traits_and_numbers() {
    have!([Sized]: Timeline);
    have!([Copy + PartialEq]: Outlet, Timing);
    have!([Copy + PartialEq + Default]: Sampling, Rows);
    have!([PartialEq + Serialize + DeserializeOwned]: BurstLaw, Sender);
    have!([PartialEq + Serialize + Default]: Burst);
    have!([Copy + PartialEq + Serialize]: BurstSender);
    assert_eq!([Method::Sample as u8, Rows::Packets as u8, Rows::Totals as u8, Rows::Counter as u8], [2, 0, 1, 2]);
    let unread: Histogram = serde_json::from_str("\"sizes.txt\"").unwrap();
    assert_ne!(BurstLaw::TableFile(unread.clone()), BurstLaw::CdfFile(unread));
}

#[test]
fn real_traffic_can_be_built_and_sampled() -> Result<()> {
    let class = SenderClass::new(4, 8e6, 1e6, 2e3);
    let mut bulk = Sender::from(class);
    assert_eq!((SenderClass::try_from(bulk.clone())?, bulk.timing), (class, Timing::Random(SenderRate::Each(1e6))));
    for law in [
        BurstLaw::Exponential,
        BurstLaw::Table(vec![(2e3, 1.0)]),
        BurstLaw::Pareto { shape: 1.5, max: 1e4 },
        BurstLaw::Fixed,
    ] {
        bulk.burst_law = Some(law);
    }
    let mut voice = Sender::periodic(1, 1.0, 1.0, 1.0);
    (voice.count, voice.peak_rate, voice.timing, voice.burst) = (Some(2u64), 8e6, Timing::Every(0.02), 200.0);
    (voice.together, voice.packet, voice.priority) = (true, Some(200.0), 1u64);
    let mut port = Port::with_senders(8e6, vec![bulk.clone()], Some(6e3));
    port.set_senders(vec![bulk.clone(), voice.clone()]);
    (port.packet, port.overhead) = (Some(1000.0), 24.0);
    assert_eq!(port.all_senders(), [bulk, voice]);

    let mut case = Case::new("mixed", port);
    case.method = Method::Sample;
    (case.sampling.seed, case.sampling.precision, case.sampling.importance) = (2u64, 0.3, false);
    let solution = case.solve()?;
    let (loss, [low, high]) = (solution.metric("loss").unwrap(), solution.interval("loss").unwrap());
    assert!(low < loss && loss < high && solution.accuracy() == Accuracy::Approximate);
    let _: (&'static str, Option<&str>) = (solution.route(), solution.assumptions());
    let of_voice = solution.metrics().iter().find(|own| own.key() == "senders.1.mean_delay").unwrap();
    assert!(of_voice.class() == Some(1usize) && of_voice.interval().is_some());
    let delay = solution.distribution("senders.0.delay").unwrap();
    let _: (Option<[&[f64]; 2]>, Option<f64>) = (delay.band(), delay.quantile(0.9));
    assert!(case.solve_metrics()?.distributions().is_empty());

    let found = Search::new(Goal::Smallest, "buffer", vec!["loss<=0.01".parse()?]).run(&case)?;
    let _: (Option<[f64; 2]>, Option<[f64; 2]>, bool) =
        (found.interval, found.verdicts[0].interval, found.verdicts[0].undecided);
    assert_eq!(Axis::new("buffer", [10.0, 20.0])?, "buffer=10,20".parse()?);
    Ok(())
}

#[test]
fn a_trace_has_bursts_and_can_be_a_sender() -> Result<()> {
    let (mut outlet, mut format) = (Outlet::new(1.0, None), TraceFormat::in_bytes());
    (outlet.rate, outlet.buffer, outlet.bucket, outlet.overhead, format.rows) =
        (8e6, Some(2500.0), 0.0, Some(0.0), Rows::Packets);
    let replayed = format.bursts(PACKETS.as_bytes(), &outlet)?;
    let Burst {
        start, duration, bytes, peak_queue, lost_packets, lost_bytes, first_packet, time_of_day, senders, ..
    } = replayed.solution.bursts()[0].clone();
    let _: (f64, f64, Option<String>, u64) = (duration, peak_queue, time_of_day, replayed.trace.unaddressed);
    assert_eq!((start, bytes, lost_packets, lost_bytes, first_packet), (0.0, 3000.0, 1u64, 1000.0, 1u64));
    assert_eq!((senders[0].address, senders[0].bytes), (Some(IpAddr::from([10, 0, 0, 1])), 2000.0));
    let queue = &replayed.solution.timelines()[0];
    assert_eq!(
        (queue.key(), queue.unit(), queue.times().len()),
        ("queue_over_time", Unit::Bytes, queue.values().len())
    );

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, PACKETS).unwrap();
    let port = Port::with_senders(8e6, vec![Sender::trace(file.path())?], Some(2500.0));
    assert_eq!(Case::new("replayed", port).solve()?.metric("packet_loss"), Some(0.25));

    let times: String = (0..3000).map(|packet| format!("{}\n", 7 * (packet / 2))).collect();
    let held = Trace::read(times.as_bytes(), &TraceFormat::new("1s")?)?;
    assert_eq!(
        held.fit_with(Some(1), 1, &[], |_: f64| ControlFlow::Break(())).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    Ok(())
}

#[test]
fn its_presets_and_its_saved_study_open_whole() -> Result<()> {
    for name in "cameras sensors port-drops servers shaper policer rate-limiter voice incast receive-ring".split(' ') {
        Study::preset(name)?;
    }
    let study = Study::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/version-1-of-0.3.ron"))?;
    let text = study.to_text();
    let kept = [
        "largest senders.0.peak_rate",
        "observed_loss: 0.003",
        "method: Sample",
        "Pareto",
        "10 packets",
        "together: true",
        "priority: 1",
        "size_column",
    ];
    assert!(kept.iter().all(|field| text.contains(field)), "{text}");
    let Model::Port(port) = &study.cases[1].model else { panic!("{text}") };
    assert_eq!((port.rate, port.buffer), (2e3 * 8.0 * 1524.0, Some(15_240.0)));
    assert_eq!(study.cases[2].solve()?.metric("packet_loss"), Some(457.0 / 60_000.0));
    Ok(())
}
