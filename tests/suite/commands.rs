//! The commands' output, and their exit status.

use std::process::Stdio;

use crate::support::*;

#[test]
fn help_reads_as_it_should() {
    let commands = ["", "solve", "sweep", "find", "simulate", "replay", "fit", "presets"];
    insta::assert_snapshot!(commands.map(|command| run(&format!("{command} --help")).ok()).join("\n========\n"));
}

#[test]
fn each_format_reads_as_it_should() {
    let lines = [
        "presets",
        "solve port-100g",
        "solve burst-length --format markdown",
        "solve burst-length --plot --distribution call_delay --case short~bursts",
        "solve smoothing --plot --distribution queue_at_call --mass --linear --ascii",
        "sweep smoothing --case unsmoothed --vary call.mean_on=5,10,50 --metric call_loss --plot",
        "find burst-length --smallest buffer --such-that call_loss<=1e-9",
        "simulate burst-length --case geometric~stand-in --length 1e5",
    ];
    insta::assert_snapshot!(lines.map(|line| format!("$ burstlab {line}\n{}", run(line).out)).join("\n"));
}

#[test]
fn completions_and_the_manual_know_every_command() {
    for line in ["completions bash", "completions zsh", "completions fish", "man"] {
        let text = run(line).ok().replace("\\-", "-");
        assert!(["simulate", "such-that", "cell-size"].iter().all(|word| text.contains(word)), "{line}");
    }
}

#[test]
fn zsh_takes_the_first_word_for_the_command() {
    let script = run("completions zsh").ok();
    assert!(
        script.contains("case $line[1] in") && !script.contains("$line[2]") && script.contains("\"$@\"\n    _files")
    );
}

#[test]
fn json_has_the_fixed_names() {
    let json = run("solve smoothing --case unsmoothed --set buffer=inf --format json").json();
    let case = &json["cases"][0];
    assert!(json["version"] == 1 && case["name"] == "unsmoothed" && case["model"] == "Admission");
    assert!(case["seconds"].is_f64() && case["warnings"] == serde_json::json!([]) && case["metrics"]["load"] == 0.9);
    let tail = case["distributions"]["call_delay"]["tail"].as_array().unwrap();
    assert!(
        tail[0] == 1.0 && tail[tail.len() - 2].as_f64() >= Some(1e-20) && tail[tail.len() - 1].as_f64() < Some(1e-20)
    );
    assert_eq!(case["distributions"]["call_delay"]["pmf"].as_array().unwrap().len(), tail.len());
    assert!(run("solve overload-mixes --format json").json()["cases"][0]["distributions"]["buildup"]["x"].is_array());
    let found =
        run("find burst-length --case long~bursts --smallest buffer --such-that call_loss<=1e-9 --format json").json();
    assert_eq!(found["cases"][0]["found"], serde_json::json!({"path": "buffer", "value": 817}));
    assert!(
        run("simulate smoothing --length 1e4 --format json").json()["cases"][0]["intervals"]["call_loss"][1].is_f64()
    );
}

#[test]
fn cases_with_answers_are_printed_beside_those_without() {
    let case = |gap, mean| format!("(model: Admission(call: Fixed({gap}), background: Poisson(mean: {mean})))");
    let unstable = piped("solve - --format json", format!("(cases: [{}, {}])", case(2, 0.9), case(2, 0.1)));
    assert!(
        unstable.status == 1
            && unstable.json()["cases"][0]["error"].is_string()
            && unstable.json()["cases"][1]["name"] == "case 2"
    );
    let invalid = piped("solve - --format json", format!("(cases: [{},\n{}])", case(2, 0.1), case(0, 0.1)));
    invalid.refused(&["line 2", "call.value"]);
    assert!(invalid.json()["cases"][0]["metrics"].is_object());
}

#[test]
fn mistakes_in_arguments_name_the_remedy() {
    run("").refused(&["needs a terminal", "burstlab solve smoothing"]);
    run("solve smooting").refused(&["did you mean `smoothing`"]);
    run("solve nowhere.ron").refused(&["cannot read nowhere.ron"]);
    run("solve smoothing --case unsmothed").refused(&["did you mean `unsmoothed`"]);
    run("solve smoothing --set call.mean_of=3").refused(&["did you mean `call.mean_on`"]);
    run("solve smoothing --set buffer").refused(&["PATH=VALUE"]);
    run("solve smoothing --set call.mean_on=5").refused(&["call.mean_on", "at least"]);
    run("sweep smoothing").refused(&["--vary"]);
    run("sweep smoothing --vary bufer=1..9:3").refused(&["did you mean `buffer`"]);
    run("sweep smoothing --vary buffer=a,b").refused(&["whole number"]);
    run("sweep smoothing --vary buffer=1..9").refused(&["FROM..TO:POINTS"]);
    run("find smoothing --smallest buffer --such-that cal_loss<=1e-9").refused(&["did you mean `call_loss`"]);
    run("find smoothing --smallest buffer --such-that call_mean_delay<=1ms").refused(&["`link`"]);
    run("find smoothing --smallest call --such-that call_loss<=1").refused(&["not a number"]);
    run("replay - --slot 2").refused(&["2ms"]);
}

#[test]
fn a_piped_table_keeps_its_names_in_any_locale() {
    let mut command = command(&std::env::temp_dir(), "solve - --plot");
    command.env("LC_ALL", "C");
    let table = finish(command, r#"(cases: [(name: "café", model: Switch(mean_packet: 2, output_buffer: 2))])"#).ok();
    assert!(table.contains("café") && table.replace("café", "").is_ascii());
}

#[test]
fn the_method_can_be_chosen_for_every_case() {
    let steps = |flags: &str| run(&format!("solve {flags} --format json")).json()["cases"][0]["iterations"].is_u64();
    assert_eq!(
        ["smoothing", "smoothing --method auto", "burst-length --method Iterate"].map(steps),
        [true, false, true]
    );
}

#[test]
fn a_whole_law_can_be_set() {
    let set = run("solve smoothing --case unsmoothed --set call=Fixed(4) --set call.value=5 --set Background.Mean=0.5 --format json").json();
    assert_eq!(set["cases"][0]["metrics"]["load"], 0.7);
}

#[test]
fn names_stay_text_in_every_format() {
    let (folder, name) = (tempfile::tempdir().unwrap(), r#"=1+1 \u{1b}[2J\u{9b}<script>|*x*\n\"é"#);
    let study =
        format!(r#"(title: "{name}", cases: [(name: "{name}", model: Switch(mean_packet: 2, output_buffer: 2))])"#);
    let output = |flags: &str| {
        let run = finish(command(folder.path(), &format!("solve - --plot {flags}")), &study);
        assert!(
            run.status == 0 && (run.out.clone() + &run.err).chars().all(|c| c == '\n' || !c.is_control()),
            "{flags}"
        );
        run.out
    };
    assert!(output("--ascii").is_ascii() && output("--format json").is_ascii());
    assert!(
        output("--format markdown")
            .lines()
            .filter(|line| !line.starts_with("    "))
            .all(|line| !line.contains('<') && !line.contains("*x*"))
    );
    assert!(output("--format csv --export a.svg --export a.csv").lines().nth(1).unwrap().starts_with("\"'=1+1"));
    let read = |name| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("a.csv").lines().nth(1).unwrap().starts_with("\"'=1+1"));
    let svg = read("a.svg");
    let picture = roxmltree::Document::parse(&svg).unwrap();
    assert!(
        picture.descendants().all(|node| !node.has_tag_name("script"))
            && picture.descendants().any(|node| node.text().is_some_and(|text| text.contains("<script>")))
    );
}

#[test]
fn exported_data_is_the_distribution() {
    let folder = tempfile::tempdir().unwrap();
    let json = finish(
        command(
            folder.path(),
            "solve smoothing --case unsmoothed --distribution call_delay --export d.csv --format json",
        ),
        "",
    )
    .json();
    let text = std::fs::read_to_string(folder.path().join("d.csv")).unwrap();
    let values: Vec<f64> = text.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect();
    let tail = json["cases"][0]["distributions"]["call_delay"]["tail"].as_array().unwrap();
    assert_eq!(values.len(), tail.len());
    values.iter().zip(tail).for_each(|(&got, want)| assert_close(got, want.as_f64().unwrap(), 1e-15));
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    for line in
        ["sweep smoothing --vary background.mean=0..1:1e7", "solve smoothing --format json", "presets", "--help", "man"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command(&std::env::temp_dir(), line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}");
    }
}
