//! Choosing the cases to compare.

use crate::dashboard::app::App;
use crate::dashboard::commands::Place;
use crate::dashboard::dialog::{Choice, Deed, Dialog, Picker};
use crate::dashboard::document::MOST_COMPARED;
use crate::study::Case;

impl App {
    pub(super) fn compare(&mut self) {
        match self.document.compared().len() {
            _ if self.focus.place == Place::Compare => self.focus.go_back(),
            2.. => self.focus.go_to(Place::Compare),
            _ if self.document.statuses.len() > 1 => self.choose_cases(),
            _ => {
                self.message =
                    Some(self.keymap.with_keys("Comparing takes two cases or more; {copy_case} copies this one."))
            }
        }
    }

    pub(super) fn choose_cases(&mut self) {
        let choice = |(index, case): (usize, &Case)| Choice::new(&case.name, case.model.name(), Deed::Tick(index));
        let choices = self.document.study.cases.iter().enumerate().map(choice).collect();
        self.popups.queue.push_front(Dialog::Picker(Picker::new("Cases to compare and sweep", choices)));
    }

    pub(super) fn tick(&mut self, index: usize) {
        let count = self.document.compared().len();
        match self.document.statuses.get_mut(index) {
            Some(status) if status.compared && count == 1 => self.message = Some("At least one case stays.".to_owned()),
            Some(status) if status.compared || count < MOST_COMPARED => status.compared ^= true,
            _ => self.message = Some(format!("At most {MOST_COMPARED} cases fit; take one out first.")),
        }
        self.sync();
    }
}
