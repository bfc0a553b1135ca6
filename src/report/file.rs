//! Replacing a file in one step, so that a failure leaves the old one whole.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};

/// The new contents of a file, on their way.
pub(crate) enum Replacement {
    /// Written beside the file, and renamed over it when complete.
    Beside(NamedTempFile, PathBuf),
    /// A pipe or a device, which cannot be replaced.
    Direct(File),
}

impl Replacement {
    pub(crate) fn new(path: &Path) -> io::Result<Self> {
        let old = fs::metadata(path).ok();
        if old.as_ref().is_some_and(|old| !old.is_file())
            || path.starts_with("/dev/stdout")
            || path.starts_with("/dev/fd")
        {
            return File::options().append(true).open(path).map(Self::Direct);
        }
        if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
            return Err(io::Error::other("the file is read-only; choose another name"));
        }
        // Following a link replaces what it points to, and keeps the link.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let create = |path: &Path| File::options().write(true).create_new(true).open(path);
        let new = tempfile::Builder::new().prefix(".burstlab-").make_in(folder, create)?;
        old.map_or(Ok(()), |old| new.as_file().set_permissions(old.permissions()))?;
        Ok(Self::Beside(new, target))
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        let Self::Beside(new, target) = self else { return Ok(()) };
        new.as_file().sync_all()?;
        new.persist(target).map(drop).map_err(|failure| failure.error)
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Beside(new, _) => new.as_file_mut().write(bytes),
            Self::Direct(file) => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Makes `contents` the whole of the file at `path`.
pub(crate) fn replace(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    let write = || {
        let mut file = Replacement::new(path)?;
        file.write_all(contents.as_ref())?;
        file.finish()
    };
    write().map_err(|cause| Error::file("write", path, cause))
}
