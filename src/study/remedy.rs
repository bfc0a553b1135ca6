//! The parameters by which a study's targets could be met.

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::text::clip;

/// A limit to look for, written as `smallest buffer`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub(crate) enum Remedy {
    Smallest(String),
    Largest(String),
}

impl Remedy {
    pub(crate) fn path(&self) -> &str {
        let (Self::Smallest(path) | Self::Largest(path)) = self;
        path
    }
}

impl TryFrom<String> for Remedy {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["smallest", path] => Ok(Self::Smallest(path.to_owned())),
            ["largest", path] => Ok(Self::Largest(path.to_owned())),
            _ => Err(Error::input(format!(
                "`{}` is not a remedy; write smallest or largest and a path, as in \"smallest buffer\"",
                clip(&text, 40)
            ))),
        }
    }
}

impl From<Remedy> for String {
    fn from(remedy: Remedy) -> Self {
        format!("{} {}", if matches!(remedy, Remedy::Smallest(_)) { "smallest" } else { "largest" }, remedy.path())
    }
}
