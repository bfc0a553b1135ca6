//! The one error type of the crate.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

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
///
/// Where the cause is another error, such as an [`std::io::Error`], its words are included, and
/// [`source`](std::error::Error::source) gives it. Errors are compared without it.
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    path: Option<String>,
    message: String,
    /// It is never changed, so a panic cannot leave it half done.
    source: Option<Arc<AssertUnwindSafe<Source>>>,
}

type Source = Box<dyn std::error::Error + Send + Sync>;

impl PartialEq for Error {
    fn eq(&self, other: &Self) -> bool {
        self.kind == other.kind && self.path == other.path && self.message == other.message
    }
}

impl std::fmt::Display for Error {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.source.as_ref()?.0.as_ref())
    }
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
        Self { kind, path: None, message: message.into(), source: None }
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

    pub(crate) fn file(action: &str, path: &std::path::Path, cause: impl Into<Source>) -> Self {
        Self::caused_by(cause).within(format_args!("cannot {action} {}", path.display()))
    }

    /// Bad input, in the words of its `cause`.
    pub(crate) fn caused_by(cause: impl Into<Source>) -> Self {
        let cause = cause.into();
        match cause.downcast_ref::<Self>() {
            Some(own) => Self { kind: ErrorKind::Input, path: None, ..own.clone() },
            None => {
                Self { message: cause.to_string(), source: Some(Arc::new(AssertUnwindSafe(cause))), ..Self::input("") }
            }
        }
    }

    /// The same error, in the words that `reword` makes of its own.
    pub(crate) fn reworded(self, reword: impl FnOnce(&str) -> String) -> Self {
        Self { message: reword(&self.message), ..self }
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
