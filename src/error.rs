//! The one error type of the crate.

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A study, a parameter, a file or an argument is wrong.
    Input,
    /// The buffer is infinite and the load is 1 or more, so there is no steady state.
    Unstable,
    /// The case is valid, but would take more time or memory than the limits allow.
    TooCostly,
    /// An iteration ran out of steps.
    NotConverged,
    /// No value of the parameter meets the conditions.
    OutOfReach,
    /// The observer asked to stop.
    Cancelled,
    /// The solver failed on a valid case.
    Solver,
}

/// What went wrong, in words that name the cause and the remedy.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    path: Option<String>,
    message: String,
}

impl Error {
    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The path of the parameter at fault, such as `call.mean_on`.
    pub fn path(&self) -> Option<&str> {
        self.path.as_deref()
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, path: None, message: message.into() }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn parameter(path: impl Into<String>, message: impl Into<String>) -> Self {
        let path = path.into();
        Self::input(format!("{path}: {}", message.into())).at_path(Some(&path))
    }

    pub(crate) fn at_path(self, path: Option<&str>) -> Self {
        Self { path: path.map(str::to_owned), ..self }
    }

    pub(crate) fn file(action: &str, path: &std::path::Path, cause: impl std::fmt::Display) -> Self {
        Self::input(format!("cannot {action} {}: {cause}", path.display()))
    }

    pub(crate) fn too_costly(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::TooCostly, message)
    }

    pub(crate) fn solver(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Solver, message)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled")
    }

    /// The same error, with `context` before its words.
    pub(crate) fn within(self, context: impl std::fmt::Display) -> Self {
        Self { message: format!("{context}: {self}"), ..self }
    }
}
