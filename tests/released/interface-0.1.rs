//! A program written against release 0.1.0, which uses every public item of it. It must never be edited.

use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use burstlab::{
    Admission, Axis, BurstClass, CallFit, Case, Check, ClassLoad, Column, Condition, Distribution, Error, ErrorKind,
    Figure, Fitted, Found, Goal, Histogram, Iterate, Law, Length, Link, Markov, Method, Metric, Model, OnOff, OnPeriod,
    Overload, Parameter, Periodic, Phase, Point, Progress, Result, Search, Separator, Simulated, Simulation, Skew,
    Solution, SourceClass, Start, Stop, Streams, Study, Surrogate, Sweep, Switch, Trace, TraceFormat, Unit, Verdict,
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
fn the_types_keep_their_traits() {
    have!([Sized]: Solution, Distribution, Simulated, Search, Found, Sweep, Point, Trace, Fitted, Check);
    have!([Copy]: Metric);
    have!([PartialEq]: Parameter, ClassLoad, OnPeriod, TraceFormat);
    have!([PartialEq + Display]: Verdict);
    have!([Copy + PartialEq]: ClassLoad, Length, Simulation);
    have!([Eq]: Column);
    have!([Copy + Eq]: ErrorKind, Goal, Stop, Unit, Separator, CallFit);
    have!([PartialEq + std::error::Error]: Error);
    have!([PartialEq + DeserializeOwned]: Study, Case);
    have!([PartialEq + Serialize + DeserializeOwned]: Model, Admission, OnOff, SourceClass, Periodic, Switch, Overload, Markov, Phase, Law, Histogram, Figure);
    have!([Copy + PartialEq + Serialize + DeserializeOwned]: Skew, Streams, BurstClass, Link);
    have!([Copy + Eq + Default + Serialize + DeserializeOwned]: Method, Start, Surrogate);
    have!([PartialEq + Serialize + DeserializeOwned + Display + FromStr<Err = Error> + TryFrom<String, Error = Error> + Into<String>]: Axis, Condition);
    have!([Into<Model>]: Admission, OnOff, Periodic, Switch, Overload, Markov);
}

#[test]
fn the_plain_enums_keep_their_variants_and_numbers() {
    use ErrorKind::{Cancelled, Input, NotConverged, OutOfReach, Solver, TooCostly, Unstable};
    assert_eq!(
        [Input, Unstable, TooCostly, NotConverged, OutOfReach, Cancelled, Solver].map(|kind| kind as u8),
        [0, 1, 2, 3, 4, 5, 6]
    );
    let units = [
        Unit::None,
        Unit::Probability,
        Unit::Load,
        Unit::Slots,
        Unit::Cells,
        Unit::Packets,
        Unit::Seconds,
        Unit::CellsPerSecond,
        Unit::PerSecond,
    ];
    assert_eq!(units.map(|unit| unit as u8), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
    let symbols: [&'static str; 9] = units.map(Unit::symbol);
    assert_eq!(symbols, ["", "", "/slot", "slots", "cells", "packets", "s", "cells/s", "/s"]);
    assert_eq!(
        [Separator::Comma, Separator::Semicolon, Separator::Tab, Separator::Space].map(|one| one as u8),
        [0, 1, 2, 3]
    );
    // Goal is the one enum that may be matched without a wildcard.
    assert_eq!(
        [Goal::Smallest, Goal::Largest].map(|goal| match goal {
            Goal::Smallest => 0,
            Goal::Largest => 1,
        }),
        [0, 1]
    );
    assert_eq!(
        (Method::default(), Start::default(), Surrogate::default()),
        (Method::Auto, Start::Empty, Surrogate::Tail)
    );
}

#[test]
fn every_model_and_law_can_be_built_and_solved() -> Result<()> {
    let laws = [
        Law::Fixed(4),
        Law::Uniform { min: 1, max: 7 },
        Law::Table(vec![(1, 0.5), (7, 0.5)]),
        Law::Geometric { mean: 4.0 },
        Law::NegativeBinomial { mean: 4.0, shape: 2.0 },
        Law::GeometricMix(vec![(0.5, 2.0), (0.5, 6.0)]),
        Law::ReverseGeometric { max: 4, g: 1.0 },
        Law::Pareto { shape: 1.5, min: 4, max: 4 },
        Law::Ipp { mean_on: 5.0, mean_off: 5.0, rate: 0.5 },
        Law::Smoothed { load: 0.25, cycle: 20.0, mean_on: 10.0 },
    ];
    for call in laws {
        let model = Admission::new(call, Law::Poisson { mean: 0.5 }, Some(20));
        let _: (&Law, &Law, Option<u64>) = (&model.call, &model.background, model.buffer);
        assert!((Case::new("a", model).solve()?.metric("load").unwrap() - 0.75).abs() < 1e-12);
    }
    let unread: Histogram = serde_json::from_str("\"gaps.csv\"").unwrap();
    assert!(Case::new("a", Admission::new(Law::TableFile(unread), Law::Fixed(0), None)).check().is_err());

    let mut class = SourceClass::new(4, 0.1, Law::Fixed(2));
    assert_eq!((class.count, class.load, &class.on), (4u64, ClassLoad::Each(0.1), &OnPeriod::Law(Law::Fixed(2))));
    (class.load, class.on) = (ClassLoad::Total(0.5), OnPeriod::Factors { burstiness: 2.0, variance_factor: 1.0 });
    let on_off = OnOff::new(vec![class], None);
    let _: (&Vec<SourceClass>, Option<u64>) = (&on_off.sources, on_off.buffer);

    let periodic = Periodic::new(Law::Fixed(3), 4, 2, Law::Binomial { n: 4, p: 0.2 }, Some(9));
    let _: (&Law, u64, u64, &Law) = (&periodic.batch, periodic.period, periodic.speedup, &periodic.background);
    let _: (Option<u64>, bool) = (periodic.buffer, periodic.as_published);

    let (mut switch, streams) = (Switch::new(2.0, 3), Streams::new(1.0, 0.1, 2));
    let _: (f64, f64, u64) = (streams.erlangs, streams.peak_rate, streams.max_calls);
    let _: (f64, u64, Option<f64>, bool, u64) =
        (switch.mean_packet, switch.output_buffer, switch.offered_load, switch.as_published, switch.ports);
    let _: Vec<Vec<f64>> = switch.joint_law(0.3)?;
    assert_ne!(Skew::Inputs { fraction: 0.3, ratio: 0.8 }, Skew::Outputs { fraction: 0.3, ratio: 0.8 });
    (switch.skew, switch.streams) = (Some(Skew::Outputs { fraction: 0.3, ratio: 0.8 }), Some(streams));

    let mut overload = Overload::new(10.0, vec![BurstClass::new(2.0, 1.0, 2.0)]);
    overload.fit = Surrogate::Moments;
    let bursts: BurstClass = overload.bursts[0];
    let _: (f64, f64, f64, f64, Option<u64>) =
        (overload.capacity, bursts.arrival_rate, bursts.mean_duration, bursts.cell_rate, bursts.sources);

    let markov = Markov::new(vec![Phase::new(Law::Poisson { mean: 0.5 }, vec![1.0])], Some(5));
    let _: (&Law, &Vec<f64>, Option<u64>, u64) =
        (&markov.phases[0].arrivals, &markov.phases[0].next, markov.buffer, markov.servers);

    let admission = Model::Admission(Admission::new(Law::Fixed(4), Law::Fixed(0), None));
    let models = [
        admission,
        Model::OnOff(on_off),
        Model::Periodic(periodic),
        Model::Switch(switch),
        Model::Overload(overload),
        Model::Markov(markov),
    ];
    let names: [&'static str; 6] = models.each_ref().map(Model::name);
    assert_eq!(names, ["Admission", "OnOff", "Periodic", "Switch", "Overload", "Markov"]);
    models.into_iter().try_for_each(|model| Case::new(String::from("a"), model).solve().map(drop))
}

#[test]
fn a_case_can_be_edited_watched_and_read() -> Result<()> {
    let mut case: Case = Study::preset("smoothing")?.cases.remove(0);
    let _: (&String, &Model) = (&case.name, &case.model);
    (case.method, case.start) = (Method::Iterate, Start::Infinite);
    let error: Error = case.set("buffer", "-1").unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Input, Some("buffer")));
    case.set("buffer", "50")?;
    let buffer: Parameter = case.parameters().into_iter().find(|parameter| parameter.path() == "buffer").unwrap();
    let _: &'static str = buffer.help();
    assert_eq!((buffer.unit(), buffer.text(), buffer.number()), (Unit::Cells, "50".to_owned(), Some(50.0)));

    let mut steps = 0;
    let solution: Solution = case.solve_with(|progress: Progress<'_>| {
        match progress {
            Progress::Working { stage, fraction, .. } => _ = (stage as &'static str, fraction as Option<f64>),
            Progress::Step(step) => {
                let Iterate { method, iteration, residual, remaining, estimate, .. } = step;
                let _: (&'static str, f64, Option<u64>, Metric) = (method, residual, remaining, estimate);
                assert_eq!(step.preview().map(|preview| preview.stop()), Some(Stop::Unconverged));
                steps = iteration;
            }
            _ => {}
        }
        ControlFlow::Continue(())
    })?;
    assert!(solution.stop() == Stop::Converged(steps) && solution.stop() != Stop::Solved && solution.seconds() > 0.0);
    let _: (&[String], &[String], &[Distribution]) = (solution.warnings(), solution.notes(), solution.distributions());
    let load: Metric = solution.metrics()[0];
    let read: (&'static str, Unit, Option<f64>) = (load.key(), load.unit(), load.value());
    assert_eq!(read, ("load", Unit::Load, solution.metric("load")));
    let delay: &Distribution = solution.distribution("call_delay").unwrap();
    let read: (&'static str, Unit, Option<&[f64]>) = (delay.key(), delay.unit(), delay.grid());
    assert_eq!(read, ("call_delay", Unit::Slots, None));
    assert_eq!(delay.pmf().map(<[f64]>::len), Some(delay.tail().len()));
    Ok(())
}

#[test]
fn a_study_can_be_built_saved_and_questioned() -> Result<()> {
    let names: Vec<&'static str> = Study::preset_names().collect();
    let released = "smoothing burst-length delay-vs-load tail-delay-vs-load loss-vs-load smoothing-delay smoothing-loss \
        smoothing-delay-long-cycle smoothing-loss-long-cycle on-periods two-moments two-classes many-sources heavy-tails \
        content-vs-load content-by-mix periodic-batches switch-packets switch-skew switch-streams throughput-vs-packet \
        throughput-vs-buffer throughput-vs-hot-outputs throughput-vs-hot-inputs throughput-vs-streams overload-mixes \
        modulated port-100g";
    assert!(released.split_whitespace().all(|name| names.contains(&name)));
    assert_eq!(Study::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/version-1.ron"))?.cases.len(), 7);

    let case = Study::preset("burst-length")?.cases.remove(1);
    let (axis, condition): (Axis, Condition) = ("buffer=10..40:4".parse()?, "call_loss<=1e-9".parse()?);
    assert_eq!(
        (axis.path(), axis.to_string(), condition.to_string()),
        ("buffer", "buffer=10..40:4".into(), "call_loss<=1e-9".into())
    );
    let (mut study, link) = (Study::new(vec![case.clone()]), Link::new(1e9, 125.0));
    assert_eq!((link.bit_rate, link.cell_bytes, link.real(16.0, Unit::Cells)), (1e9, 125.0, Some((2.0, "kB"))));
    let figure = Figure::new(vec![axis.clone()], vec!["call_loss".to_owned()]);
    let _: (&Vec<Axis>, &Vec<String>) = (&figure.vary, &figure.plot);
    (study.title, study.link, study.targets, study.sweep) =
        ("t".to_owned(), Some(link), vec![condition.clone()], Some(figure));
    assert_eq!(Study::parse(&study.to_text())?, study);
    let Verdict { condition: judged, value, met, margin, .. } = study.verdicts(&case, &case.solve()?).remove(0);
    assert!(judged == condition && !met && margin == 1e-9 / value);

    let mut search = Search::new(Goal::Smallest, "buffer", vec![condition]);
    let _: (Goal, &String, &Vec<Condition>) = (search.goal, &search.path, &search.conditions);
    (search.between, search.link) = (Some((10.0, 1000.0)), Some(link));
    let Found { value, case: found, solution, verdicts, .. } = search.run(&case)?;
    let _: (Case, Solution, Vec<Verdict>) = (found, solution, verdicts);
    assert_eq!(value, 817.0);

    let (sweep, mut seen) = (Sweep::new(&study.cases, &[axis])?.shard(2, 2)?, Vec::new());
    sweep.run(|Point { case, values, outcome, .. }| {
        let _: (usize, Result<Solution, Error>) = (case, outcome);
        seen.extend(values);
        ControlFlow::Continue(())
    });
    assert_eq!((sweep.points(), seen), (2u64, vec!["30".to_owned(), "40".to_owned()]));

    for length in [Length::About(0.001), Length::Steps(10_000), Length::Precision(1.0)] {
        let simulation = Simulation::new(1, length);
        assert_eq!((simulation.seed, simulation.length), (1u64, length));
        let simulated: Simulated = simulation.run(&case)?;
        let _: (&Solution, [f64; 2]) = (simulated.estimates(), simulated.interval("load").unwrap());
    }
    Ok(())
}

#[test]
fn a_trace_can_be_replayed_and_fitted() -> Result<()> {
    let text: String = (0..200).map(|row| format!("{};{}\n", 7 * (row / 2), 100 + row % 2)).collect();
    let text = format!("time;size\n{text}");
    let mut format = TraceFormat::new("1ms")?.in_unit("ms")?;
    (format.gaps, format.sort, format.separator) = (false, true, Some(Separator::Semicolon));
    (format.column, format.sizes) = (Some(Column::Number(1)), Some((Column::Name("size".to_owned()), 100)));
    assert_eq!(format.replay(text.as_bytes(), Some(2), 1)?.metric("loss"), Some(1.0 / 3.0));
    let fitted: Fitted = Trace::read(text.as_bytes(), &format)?.fit(Some(2), 1, &[CallFit::Ipp, CallFit::Gaps])?;
    let Check { buffer, replayed, model, overflows, .. } = fitted.checks[0].clone();
    let _: (u64, Solution, Result<Solution>, u64) = (buffer, replayed, model, overflows);
    assert!(fitted.report().contains("overflows"));
    assert_eq!(Study::parse(&fitted.to_text())?, fitted.study);
    Ok(())
}
