//! Explaining what is under the cursor, and the help.

use crate::dashboard::app::App;
use crate::dashboard::commands::{COMMANDS, Command, Place};
use crate::dashboard::dialog::{Choice, Deed, Dialog, Picker, Question};
use crate::explain::{self, Entry, Kind};
use crate::form::Value;

/// Each entry under its heading.
pub(in crate::dashboard) fn paragraphs(entries: &[&Entry]) -> Vec<String> {
    entries.iter().map(|entry| format!("{}\n{}", entry.heading(), entry.text)).collect()
}

impl App {
    fn terms_here(&self) -> Vec<&'static Entry> {
        let model = self.document.case().model.name();
        let (laws, current) = self.laws();
        let entries = match (self.focus.place, &self.figure) {
            (Place::Cases, _) => [explain::entry(Kind::Model, model, ""), None],
            (Place::Parameters, _) => {
                let here = self.sources.here();
                let law =
                    if let Value::Choice(kind, _) = here.value { explain::entry(Kind::Law, kind, "") } else { None };
                [explain::of_parameter(here, model), law]
            }
            (Place::Timeline, _) => {
                [explain::of_parameter(self.sources.here(), model), explain::entry(Kind::Term, "microburst", "")]
            }
            (Place::Progress, _) => {
                let route =
                    self.document.status().solution.as_ref().and_then(|solution| explain::of_route(solution.route));
                [route, explain::entry(Kind::Term, if self.is_sampled() { "interval" } else { "residual" }, "")]
            }
            (Place::Compare, _) if !self.drawn.compared_terms.is_empty() => return self.drawn.compared_terms.clone(),
            (Place::Sweep, Some(figure)) => {
                let varied = self.document.study.cases.iter().find_map(|case| {
                    explain::of_parameter(&case.parameter(figure.axes[0].path()).ok()?, case.model.name())
                });
                return explain::of_metric(figure.curves.metrics[figure.metric]).into_iter().chain(varied).collect();
            }
            _ => [laws.get(current).and_then(|law| explain::of_law(law)), explain::entry(Kind::Term, "tail", "")],
        };
        entries.into_iter().flatten().collect()
    }

    pub(super) fn explain(&mut self) {
        let study = &self.document.study;
        let about = (self.focus.place == Place::Cases && !study.description.is_empty())
            .then(|| format!("{}\n{}", study.title, study.description));
        let text = paragraphs(&self.terms_here()).into_iter().chain(about).collect::<Vec<_>>().join("\n\n");
        self.popups.queue.push_back(Dialog::Question(Question::notice("What this is", text)));
    }

    pub(super) fn help(&mut self) {
        let choice = |group: &'static str, command: &'static Command| {
            let action = command.bindings[command.bindings.len().min(2) - 1].2;
            Choice {
                group,
                ..Choice::new(
                    self.keymap.label(command, self.options.glyphs),
                    command.help,
                    Deed::Act(action, command.places),
                )
            }
        };
        let choices = COMMANDS
            .iter()
            .flat_map(|(group, commands)| commands.iter().map(|command| choice(group, command)))
            .collect();
        self.popups.queue.push_back(Dialog::Picker(Picker::new("Help", choices)));
    }
}
