//! Studies as people write and save them.

use std::fs;

use burstlab::Study;

use crate::support::*;

const CLEAN: &str = r#"// A café's link.
(
    title: "Café",
    cases: [
        (name: "a", method: Iterate, model: Admission(
            call: Ipp(mean_on: 10, mean_off: 100, rate: 1),
            background: Poisson(mean: 0.4),
            buffer: 50,
        )),
    ],
)
"#;

#[test]
fn every_form_of_a_study_gives_the_clean_result() {
    let respelt = CLEAN
        .replace("Poisson", "poisson")
        .replace("Ipp", "IPP")
        .replace("Admission", "ADMISSION")
        .replace("Iterate", "iterate");
    let forms: [Vec<u8>; 8] = [
        format!("\u{feff}{CLEAN}").into(),
        utf16(CLEAN),
        CLEAN.chars().map(|c| c as u8).collect(),
        CLEAN.replace('\n', "\r\n").into(),
        respelt.replace("mean_on", "Mean_On").replace("cases", "CASES").into(),
        CLEAN.replace("50", "5e1").into(),
        CLEAN.replace("50", "Some(50.0)").replace("    ", "\u{a0}\t").into(),
        format!("#![enable(implicit_some)]\n{}", CLEAN.replace("title", "version: 1, title")).into(),
    ];
    let clean = piped("solve -", CLEAN).ok();
    assert!(clean.starts_with("Café"));
    forms.iter().for_each(|form| assert_eq!(piped("solve -", form).ok(), clean));
}

#[test]
fn standard_ron_is_read_as_ron_says() {
    let linked = CLEAN.replace("title", "link: (bit_rate: 1e9, cell_bytes: 53), title");
    let wrapped = |open: &str, close: &str| linked.replace("Admission(", open).replace("        )),", close);
    let link = |open: &str, close: &str| linked.replace("(bit_rate", open).replace("53)", close);
    let forms = [
        linked.replace("title", "/* old /* note */ version: 2, */ title"),
        format!("/* /* a */ 19\" rack */ {linked}"),
        linked.replace("buffer:", "buffer /* cells */ :"),
        wrapped("Admission((", ")))"),
        wrapped("Admission(Admission(", "),))"),
        link("Some((bit_rate", "53))"),
        link("Some(Link(bit_rate", "53),)"),
        link("Some(bit_rate", "53)"),
        linked.replace("(\n    link", "Study(\n    link").replace("(name", "Case(name"),
    ];
    let numbers = ["0x32", "0b11_0010", "0o62", "50u64", "5_0_u8", "0x32i32", "50f32", "5e1f64", "Some(0x32)", "+50"];
    let want = Study::parse(&linked).unwrap();
    for form in forms.into_iter().chain(numbers.map(|number| linked.replace("50", number))) {
        assert_eq!(Study::parse(&form).as_ref(), Ok(&want), "{form}");
    }
    piped("solve -", wrapped("Admission((", ")))").replace("0.4", "-1")).refused(&["line 7", "Poisson(mean: -1)"]);
}

#[test]
fn text_inside_a_string_is_never_respelt() {
    for name in ["Infinity", "NONE", "0x32 Some((a: 1))", "/* poisson */ 10.0", "a\u{a0}b"] {
        for quoted in [format!("\"{name}\""), format!("r#\"{name}\"#")] {
            let text =
                format!("/* /* a */ 19\" rack */ {}", CLEAN.replace("\"a\"", &quoted).replace("Poisson", "poisson"));
            let study = Study::parse(&text).unwrap();
            assert_eq!(study.cases[0].name, name);
            assert_eq!(Study::parse(&study.to_text()).unwrap(), study);
        }
    }
}

#[test]
fn an_error_points_to_its_line_and_names_the_choices() {
    let wrong = |from: &str, to: &str| piped("solve -", CLEAN.replace(from, to));
    wrong("buffer", "bufer").refused(&["line 8", "did you mean `buffer`", "call, background, buffer"]);
    wrong("Poisson", "Poison").refused(&["line 7", "did you mean `Poisson`", "Binomial"]);
    wrong("rate: 1", "rate: 1.5").refused(&["line 6", "call.rate", "not 1.5"]);
    wrong("50", "50.5").refused(&["line 8", "buffer", "whole number"]);
    wrong(", rate: 1", "").refused(&["line 6", "`rate` is missing"]);
    wrong("Ipp(mean_on: 10, mean_off: 100, rate: 1)", "Poisson(mean: 3)").refused(&[
        "line 6",
        "at least 1",
        "Geometric",
    ]);
    wrong("title: \"Café\"", "version: 2, future: 1").refused(&["line 3", "newer burstlab"]);
    wrong("title: \"Café\"", "targets: [\"loss<=1\"]").refused(&["line 3", "did you mean `call_loss`"]);
    insta::assert_snapshot!(wrong("0.4", "-0.4").err);
}

#[test]
fn probabilities_must_add_up_but_for_rounding() {
    let with = |table: &str| Study::parse(&CLEAN.replace("Poisson(mean: 0.4)", &format!("Table([{table}])")));
    let load = with("(0, 0.333), (1, 0.333), (2, 0.333)").unwrap().cases[0].solve().unwrap().metric("load").unwrap();
    assert_close(load, 1.0 + 1.0 / 11.0, 1e-12);
    for rounded in ["(0, 0.98765), (3, 0.012346)", "(0, 0.99988), (1, 1.2346e-4)", "(0, 0.98765), (3, 0.0123456789)"] {
        assert!(with(rounded).is_ok(), "{rounded}");
    }
    assert!(with("(0, 0.98765), (3, 0.012376)").is_err());
    assert!(with("(0, 0.6), (1, 0.3)").unwrap_err().to_string().contains("add up to 0.9,"));
    assert!(with("(0, 0.605), (1, 0.39)").unwrap_err().to_string().contains("add up to 0.995,"));
}

#[test]
fn a_histogram_is_found_beside_its_study() {
    let folder = tempfile::tempdir().unwrap();
    let (study, histogram) = (folder.path().join("s.ron"), folder.path().join("h.csv"));
    fs::write(&study, CLEAN.replace("Poisson(mean: 0.4)", "TableFile(\"h.csv\")")).unwrap();
    assert!(Study::load(&study).unwrap_err().to_string().contains("line 7: background.file: cannot read"));
    let want = piped("solve -", CLEAN.replace("Poisson(mean: 0.4)", "Table([(0, 0.75), (2, 0.25)])")).ok();
    for form in [
        b"0,30\n2,10\n".to_vec(),
        b"count,cells,note\n30,0,idle\n10,2,busy\n".to_vec(),
        b"value\tp\r\n0\t0.75\r\n2\t0.25".to_vec(),
        utf16("Cells\nn;p\n0;0,75\n\n2;0,25\n"),
    ] {
        fs::write(&histogram, form).unwrap();
        assert_eq!(run(&format!("solve {}", study.display())).ok(), want);
    }
    assert!(Study::load(&study).unwrap().to_text().contains("TableFile(\"h.csv\")"));
    for (form, words) in [
        ("0;1.200\n2;400\n", "thousands"),
        ("n,count\nabout 0,3\n1,4\n2,5\n", "line 2"),
        ("0,1,2\n1,1,2\n", "two columns"),
    ] {
        fs::write(&histogram, form).unwrap();
        assert!(Study::load(&study).unwrap_err().to_string().contains(words), "{form}");
    }
}

#[test]
fn a_cumulative_file_gives_its_steps_in_cells_or_bytes() {
    let folder = tempfile::tempdir().unwrap();
    let solve = |law: &str, file: &str| {
        fs::write(folder.path().join("h.txt"), file).unwrap();
        let model = format!("Markov(phases: [(arrivals: {law}(\"h.txt\"), next: [1])], buffer: 100)");
        fs::write(
            folder.path().join("s.ron"),
            format!("(link: (bit_rate: 1e9, cell_bytes: 100), cases: [(model: {model})])"),
        )
        .unwrap();
        finish(command(folder.path(), "solve s.ron --format json"), "")
    };
    let files = [
        ("CdfFile", "1 50\n2 80\n10 100\n"),
        ("CdfFile", "size,cdf\n0,0\n1,0.5\n2,0.8\n10,1\n"),
        ("CdfFile", "3.1\n1 0.5\n2 0.8\n1e1 1.0\n"),
        ("CdfFile", "1\t50%\n2\t80%\n10\t100%\n"),
        ("CdfBytesFile", "64 1 0.5\n101 1 0.8\n1000 1 1\n"),
    ];
    for (law, file) in files {
        assert_close(solve(law, file).json()["cases"][0]["metrics"]["load"].as_f64().unwrap(), 3.1, 1e-12);
    }
    for file in ["1 50\n2 80\n10 100\n", "1 0.5\n2 0.8\n10 1\n"] {
        let run = solve("TableFile", file);
        assert!(run.status == 0 && run.err.contains("CdfFile"), "{}", run.err);
    }
    solve("CdfFile", "1 0.5\n2 0.3\n10 0.2\n").refused(&["line 2", "TableFile"]);
    solve("CdfFile", "1 0.5\n2 0.8\n").refused(&["ends at 1 or 100"]);
    solve("CdfFile", "1 0.5\n30000000 1\n").refused(&["CdfBytesFile"]);
}

#[test]
fn output_never_replaces_the_input_or_half_of_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let (read, run) =
        (|name| fs::read_to_string(folder.path().join(name)).unwrap(), |line| finish(command(folder.path(), line), ""));
    fs::write(folder.path().join("s.ron"), CLEAN).unwrap();
    run("solve s.ron --output ./s.ron").refused(&["this command's input"]);
    run("solve s.ron --output out.json").ok();
    let before = read("out.json");
    assert!(before.starts_with("{\"version\": 1") && read("s.ron") == CLEAN);

    // A limit on file size acts as a full disk.
    let mut full = std::process::Command::new("sh");
    full.args(["-c", "trap '' XFSZ; ulimit -f 1; exec \"$0\" solve smoothing --output out.json", BINARY])
        .current_dir(folder.path());
    finish(full, "").refused(&["cannot write out.json"]);
    assert_eq!((read("out.json"), fs::read_dir(folder.path()).unwrap().count()), (before, 2));
}

#[test]
fn a_study_of_version_1_still_opens_whole() {
    let text = include_str!("../released/version-1.ron");
    let study = Study::parse(text).unwrap();
    assert_eq!(Study::parse(&study.to_text()).unwrap(), study);
    // Numbers that have a real unit are written with it.
    let spelt = [
        ("100000000000, cell_bytes: 256", r#""100 Gb/s", cell_bytes: "256 B""#),
        ("mean_duration: 1,", r#"mean_duration: "1 s","#),
        ("mean_duration: 3,", r#"mean_duration: "3 s","#),
    ];
    assert_eq!(study.to_text(), spelt.iter().fold(text.to_owned(), |text, (bare, real)| text.replace(bare, real)));
    study.cases.iter().for_each(|case| assert!(case.solve().is_ok(), "{}", case.name));
}
