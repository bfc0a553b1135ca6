//! Taking back the edits that an earlier run left behind.

use std::fs;
use std::path::Path;

use super::files::on_disk;
use crate::dashboard::app::App;
use crate::error::Result;
use crate::study::StudyText;

impl App {
    pub(super) fn discard_orphan(&mut self) {
        if let Some(orphan) = self.safekeeping.orphan.take() {
            orphan.discard();
            self.safekeeping.orphan =
                self.safekeeping.recovery.orphan(&self.document).filter(|next| next.written != orphan.written);
        }
    }

    pub(super) fn restore(&mut self) -> Result<()> {
        let Some(orphan) = self.safekeeping.orphan.clone() else { return Ok(()) };
        let edited = orphan.study()?;
        let mut source = orphan
            .path
            .as_deref()
            .map_or_else(|| StudyText::from_preset(&orphan.name), on_disk)
            .unwrap_or(StudyText::from_text(&orphan.name, ""));
        let mut before = source.read().unwrap_or_else(|_| edited.clone());
        if source.text.is_empty() || before == edited {
            // With nothing to compare them to, the edits must still count as unsaved.
            before.title += " ";
        }
        // A file written after the edits were made is newer than they are, so saving over it must ask.
        let modified = orphan.path.as_ref().and_then(|path| fs::metadata(path).ok()?.modified().ok());
        let newer =
            modified.is_some_and(|modified| modified > orphan.written).then(|| std::mem::take(&mut source.text));
        let edited = edited.moved(Path::new("/"), source.folder());
        self.show(StudyText { path: orphan.path.clone(), ..source }, before);
        self.document.replace(edited);
        self.sync();
        self.safekeeping.noticed = newer;
        self.message = Some("The edits are back, and still unsaved.".to_owned());
        self.safekeeping.recovery.keep_now(Some(&self.document))?;
        self.discard_orphan();
        Ok(())
    }
}
