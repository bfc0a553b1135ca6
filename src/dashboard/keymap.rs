//! The one table of commands, from which the keys, the footer and the help all follow.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

/// Where the keys go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Cases,
    Parameters,
    Progress,
    Chart,
    Compare,
    Sweep,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Action {
    /// Up or down in a list.
    Move(i32),
    Nudge(i32),
    Type,
    Select(i32),
    Focus(i32),
    Add,
    Copy,
    Rename,
    Delete,
    Undo(History),
    Targets,
    Metrics,
    Link,
    Pause(Halt),
    Pace(i32),
    Restart,
    Cancel,
    Method,
    Start,
    NextCurve(i32),
    Mass,
    Log,
    Zoom(Zoom),
    Cursor(i32),
    Guides,
    Simulate,
    Export,
    Compare,
    ChooseCases,
    Baseline,
    Ratios,
    Sweep,
    SweepRange,
    KeepSweep,
    Find,
    Details,
    Enlarge,
    Back,
    Open,
    Save,
    SaveAs,
    Restore,
    Discard,
    Mouse,
    Help,
    Quit,
}

/// Which way to go through the edits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum History {
    Back,
    Forward,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Halt {
    /// Pause if running, and else run.
    Toggle,
    AfterStep,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Zoom {
    In,
    Out,
}

/// A key, with Shift where that is not part of its character.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Key {
    code: KeyCode,
    shift: bool,
}

pub(super) struct Command {
    /// The keys as they are shown.
    pub(super) label: &'static str,
    pub(super) keys: &'static [(Key, Action)],
    pub(super) places: &'static [Place],
    /// The word for the footer, and the places whose footer has it.
    pub(super) hint: (&'static str, &'static [Place]),
    pub(super) help: &'static str,
}

use Action as A;
use KeyCode::{BackTab, Delete, Down, End, Enter, Esc, Home, Left, PageDown, PageUp, Right, Tab, Up};
use Place::{Cases, Chart, Compare, Parameters, Progress, Sweep};

const ALL: &[Place] = &[Cases, Parameters, Progress, Chart, Compare, Sweep];
const PANES: &[Place] = &[Cases, Parameters, Progress, Chart];
const LAWS: &[Place] = &[Cases, Parameters, Progress, Chart, Compare];
const SOURCES: &[Place] = &[Cases, Parameters];
const CHARTS: &[Place] = &[Chart, Compare, Sweep];
const HELP_ONLY: (&str, &[Place]) = ("", &[]);

const fn key(code: KeyCode) -> Key {
    Key { code, shift: false }
}

const fn shifted(code: KeyCode) -> Key {
    Key { code, shift: true }
}

const fn letter(letter: char) -> Key {
    key(KeyCode::Char(letter))
}

const fn command(
    label: &'static str,
    keys: &'static [(Key, Action)],
    places: &'static [Place],
    hint: (&'static str, &'static [Place]),
    help: &'static str,
) -> Command {
    Command { label, keys, places, hint, help }
}

/// The commands under their headings. A footer shows its hints in this order, as far as they fit.
#[rustfmt::skip]
pub(super) const COMMANDS: &[(&str, &[Command])] = &[
    ("Cases and parameters", &[
        command("↑↓", &[(key(Up), A::Move(-1)), (key(Down), A::Move(1)), (key(PageUp), A::Move(-10)),
                (key(PageDown), A::Move(10)), (key(Home), A::Move(-1 << 20)), (key(End), A::Move(1 << 20))],
            &[Cases, Parameters, Compare], ("choose", SOURCES), "move among cases, parameters or rows"),
        command("←→", &[(key(Left), A::Nudge(-1)), (key(Right), A::Nudge(1)), (shifted(Left), A::Nudge(-10)),
                (shifted(Right), A::Nudge(10))],
            &[Parameters], ("nudge", &[Parameters]), "nudge a value or switch a kind; Shift: by 10"),
        command("Enter", &[(key(Enter), A::Type)], SOURCES, ("edit", SOURCES), "type a value, or just start with a digit"),
        command("[ ]", &[(letter('['), A::Select(-1)), (letter(']'), A::Select(1))], PANES, HELP_ONLY, "the case before or after"),
        command("a", &[(letter('a'), A::Add)], SOURCES, ("add", &[Cases]), "add a case; in a list, a class or phase"),
        command("y", &[(letter('y'), A::Copy)], SOURCES, ("copy", &[Cases]), "copy the case"),
        command("n", &[(letter('n'), A::Rename)], SOURCES, ("rename", &[Cases]), "rename the case"),
        command("Del", &[(key(Delete), A::Delete), (letter('D'), A::Delete)], SOURCES, ("delete", &[Cases]),
            "delete the case; in a list, that item (or D)"),
        command("u U", &[(letter('u'), A::Undo(History::Back)), (letter('U'), A::Undo(History::Forward))], ALL, HELP_ONLY, "undo, redo"),
        command("T L", &[(letter('T'), A::Targets), (letter('L'), A::Link)], ALL, HELP_ONLY, "the study's targets, its link's real units"),
        command("%", &[(letter('%'), A::Metrics)], ALL, ("percentile", &[Chart]), "add any percentile or threshold"),
    ]),
    ("The solver", &[
        command("Space", &[(letter(' '), A::Pause(Halt::Toggle))], PANES, ("pause", &[Progress]), "pause or resume the iteration"),
        command(".", &[(letter('.'), A::Pause(Halt::AfterStep))], PANES, ("step", &[Progress]), "take one step"),
        command("<>", &[(letter('<'), A::Pace(-1)), (letter('>'), A::Pace(1))], PANES, ("pace", &[Progress]), "slower, faster"),
        command("r", &[(letter('r'), A::Restart)], PANES, ("restart", &[Progress]), "solve again from the start"),
        command("m", &[(letter('m'), A::Method)], PANES, ("method", &[Progress]), "switch between Auto and Iterate"),
        command("x", &[(letter('x'), A::Cancel)], ALL, ("cancel", &[Progress]), "cancel whatever is running"),
        command("b", &[(letter('b'), A::Start)], PANES, ("begin", &[Progress]), "begin empty, or from the infinite-buffer law"),
    ]),
    ("Charts", &[
        command("←→", &[(key(Left), A::Cursor(-1)), (key(Right), A::Cursor(1)), (shifted(Left), A::Cursor(-10)),
                (shifted(Right), A::Cursor(10))],
            CHARTS, ("cursor", CHARTS), "move the cursor and read values; Shift: by 10"),
        command("d", &[(letter('d'), A::NextCurve(1))], ALL, ("next curve", CHARTS), "the next distribution, or metric of a sweep"),
        command("↑↓", &[(key(Up), A::NextCurve(-1)), (key(Down), A::NextCurve(1))], &[Chart, Sweep], HELP_ONLY, "the same, both ways"),
        command("t", &[(letter('t'), A::Mass)], LAWS, ("mass", &[Chart]), "tail or mass"),
        command("l", &[(letter('l'), A::Log)], ALL, ("log", &[Chart, Sweep]), "log or linear"),
        command("+-", &[(letter('+'), A::Zoom(Zoom::In)), (letter('='), A::Zoom(Zoom::In)),
                (letter('-'), A::Zoom(Zoom::Out))],
            LAWS, ("zoom", &[Chart]), "zoom in on the cursor, and out"),
        command("g", &[(letter('g'), A::Guides)], PANES, HELP_ONLY, "lay the asymptotes over the tail"),
        command("v", &[(letter('v'), A::Simulate)], PANES, ("simulate", &[Chart]), "lay a running simulation over the curve"),
    ]),
    ("Comparing and exploring", &[
        command("c", &[(letter('c'), A::Compare)], ALL, ("compare", &[Parameters, Progress]), "compare cases side by side"),
        command("k", &[(letter('k'), A::ChooseCases)], ALL, ("cases", &[Compare]), "choose the cases to compare and sweep"),
        command("b", &[(letter('b'), A::Baseline)], &[Compare], ("baseline", &[Compare]), "in Compare: the next baseline"),
        command("r", &[(letter('r'), A::Ratios)], &[Compare], ("ratios", &[Compare]), "in Compare: values or ratios alone"),
        command("w", &[(letter('w'), A::Sweep)], ALL, ("sweep", &[Parameters]), "sweep this parameter, or show the study's sweep"),
        command("W", &[(letter('W'), A::SweepRange)], ALL, ("range", &[Sweep]), "type the range or the grid of a sweep"),
        command("p", &[(letter('p'), A::KeepSweep)], &[Sweep], ("keep", &[Sweep]), "keep the sweep in the study"),
        command("f", &[(letter('f'), A::Find)], PANES, ("find", &[Parameters]), "find this parameter's limit for a target"),
        command("e", &[(letter('e'), A::Export)], ALL, ("export", CHARTS), "export the chart as SVG, or its data as CSV"),
        command("i", &[(letter('i'), A::Details)], PANES, HELP_ONLY, "every metric, warning and note in full"),
    ]),
    ("The study and the screen", &[
        command("z", &[(letter('z'), A::Enlarge)], LAWS, ("enlarge", LAWS), "enlarge the pane"),
        command("s", &[(letter('s'), A::Save)], ALL, ("save", PANES), "save"),
        command("S", &[(letter('S'), A::SaveAs)], ALL, HELP_ONLY, "save under another name"),
        command("o", &[(letter('o'), A::Open)], ALL, ("open", PANES), "open a preset or a file"),
        command("R X", &[(letter('R'), A::Restore), (letter('X'), A::Discard)], ALL, HELP_ONLY,
            "restore or discard an earlier run's edits"),
        command("M", &[(letter('M'), A::Mouse)], ALL, HELP_ONLY, "switch the mouse off, to select text, or on"),
    ]),
    // The footer always ends with these.
    ("Always", &[
        command("Tab", &[(key(Tab), A::Focus(1)), (key(BackTab), A::Focus(-1))], PANES, ("pane", PANES), "the next pane"),
        command("Esc", &[(key(Esc), A::Back)], ALL, ("back", &[Compare, Sweep]), "go back"),
        command("?", &[(letter('?'), A::Help), (letter('h'), A::Help), (key(KeyCode::F(1)), A::Help)], ALL, ("help", ALL), "this help"),
        command("q", &[(letter('q'), A::Quit)], ALL, ("quit", ALL), "quit; Ctrl-C too. Ctrl-Z suspends"),
    ]),
];

/// What `event` does in `place`.
pub(super) fn action(event: KeyEvent, place: Place) -> Option<Action> {
    let pressed = Key {
        code: event.code,
        shift: event.modifiers.contains(KeyModifiers::SHIFT) && matches!(event.code, Left | Right),
    };
    let commands =
        COMMANDS.iter().flat_map(|(_, commands)| *commands).filter(|command| command.places.contains(&place));
    commands.flat_map(|command| command.keys).find(|(key, _)| *key == pressed).map(|(_, action)| *action)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_has_two_meanings_in_one_place() {
        for place in ALL {
            let commands =
                COMMANDS.iter().flat_map(|(_, commands)| *commands).filter(|command| command.places.contains(place));
            let keys: Vec<Key> = commands.flat_map(|command| command.keys).map(|(key, _)| *key).collect();
            assert!(keys.iter().enumerate().all(|(at, key)| !keys[..at].contains(key)), "{place:?}");
        }
    }
}
