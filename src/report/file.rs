//! Writing a file so that a failure or a signal leaves the old one whole, and nothing else behind.
//!
//! The new contents gather in a file that has no name, which the system removes however the process ends. When they are
//! complete it takes the old file's place in one step. Where that would change the file's owner, part it from its other
//! names, or is not allowed in its folder, the contents are copied into the old file instead.

use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, fchown};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// The most symbolic links followed, as in Linux.
const MOST_LINKS: usize = 40;

/// The new contents of a file, on their way.
pub(crate) struct Replacement {
    file: File,
    landing: Landing,
}

/// How the contents reach their place.
enum Landing {
    /// They are there already: it is a pipe, a device or one of the process's own streams.
    Direct,
    /// The file takes this name.
    Rename(PathBuf),
    /// They are copied into this file.
    Overwrite(File),
}

/// Whether two names, or open files, are of one file.
pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

impl Replacement {
    pub(crate) fn new(path: &Path) -> io::Result<Self> {
        let old = fs::metadata(path).ok();
        if let Some(stream) = old.as_ref().and_then(own_stream) {
            return Ok(Self { file: stream, landing: Landing::Direct });
        }
        let Some(target) = followed(path)?.filter(|_| old.as_ref().is_none_or(Metadata::is_file)) else {
            return Ok(Self { file: File::options().append(true).open(path)?, landing: Landing::Direct });
        };
        let Some(old) = old else {
            return Ok(Self { file: nameless(folder_of(&target))?, landing: Landing::Rename(target) });
        };
        if old.permissions().readonly() {
            return Err(io::Error::other("the file is read-only; choose another name"));
        }
        // A rename asks only the folder, so this is where the file's own permissions are heeded.
        let writable = File::options().write(true).open(&target)?;
        let beside = nameless(folder_of(&target));
        let can_stand_in = |new: &File| old.nlink() == 1 && !has_attributes(&writable) && take_over(new, &old).is_ok();
        Ok(match beside {
            Ok(file) if can_stand_in(&file) => Self { file, landing: Landing::Rename(target) },
            beside => Self { file: beside.or_else(|_| tempfile::tempfile())?, landing: Landing::Overwrite(writable) },
        })
    }

    pub(crate) fn finish(self) -> io::Result<()> {
        match self.landing {
            Landing::Direct => Ok(()),
            Landing::Rename(target) => rename(self.file, &target).map(|()| {
                // Until its folder is synced, a crash could undo the new name. Some file systems cannot do that, and the file is
                // saved all the same.
                let _ = File::open(folder_of(&target)).and_then(|folder| folder.sync_all());
            }),
            Landing::Overwrite(old) => overwrite(self.file, old),
        }
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Standard output or standard error, if it leads to `file`. Sharing its offset keeps the two writers' text apart.
fn own_stream(file: &Metadata) -> Option<File> {
    let streams = [io::stdout().as_fd().try_clone_to_owned(), io::stderr().as_fd().try_clone_to_owned()];
    streams
        .into_iter()
        .flatten()
        .map(File::from)
        .find(|stream| stream.metadata().is_ok_and(|own| is_same_file(&own, file)))
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Where `path` leads, even if nothing is there yet. `None` if it names an open descriptor, as `/dev/fd/3` does.
fn followed(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..MOST_LINKS {
        let folder = folder_of(&path).canonicalize()?;
        if folder.ends_with("fd") && (folder.starts_with("/proc") || folder.starts_with("/dev")) {
            return Ok(None);
        }
        match fs::read_link(&path) {
            Ok(next) => path = folder.join(next),
            Err(_) => return Ok(Some(path)),
        }
    }
    Err(io::Error::other("its symbolic links go round in a circle"))
}

/// A file with no name in `folder`, with the permissions that a new file there would get.
fn nameless(folder: &Path) -> io::Result<File> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{Mode, OFlags, open};
        if let Ok(file) = open(folder, OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC, Mode::from_raw_mode(0o666)) {
            return Ok(file.into());
        }
    }
    Ok(hidden(folder, create)?.into_file())
}

fn create(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).create_new(true).open(path)
}

/// What `make` creates under a fresh hidden name in `folder`. The name goes when the result is dropped.
fn hidden<T>(folder: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<tempfile::NamedTempFile<T>> {
    tempfile::Builder::new().prefix(".burstlab-").make_in(folder, make)
}

/// Gives `new` the owner, group and permissions of `old`.
fn take_over(new: &File, old: &Metadata) -> io::Result<()> {
    let own = new.metadata()?;
    if (own.uid(), own.gid()) != (old.uid(), old.gid()) {
        fchown(new, Some(old.uid()), Some(old.gid()))?;
    }
    new.set_permissions(old.permissions())
}

/// Whether `file` has an access list or a user's attributes, which a new file would lack.
#[cfg(target_os = "linux")]
fn has_attributes(file: &File) -> bool {
    let mut names = [0; 4096];
    let length = rustix::fs::flistxattr(file, &mut names[..]).unwrap_or(0);
    names[..length].split(|&byte| byte == 0).any(|name| !name.is_empty() && !name.starts_with(b"security."))
}

#[cfg(not(target_os = "linux"))]
fn has_attributes(_: &File) -> bool {
    false
}

fn rename(mut file: File, target: &Path) -> io::Result<()> {
    file.sync_all()?;
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, CWD, linkat};
        let own = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file));
        if let Ok(named) = hidden(folder_of(target), |name| Ok(linkat(CWD, &own, CWD, name, AtFlags::SYMLINK_FOLLOW)?))
        {
            return named.persist(target).map_err(|failure| failure.error);
        }
    }
    // Elsewhere a file that has lost its name cannot get one back.
    let mut copy = hidden(folder_of(target), create)?;
    take_over(copy.as_file(), &file.metadata()?)?;
    file.rewind()?;
    io::copy(&mut file, copy.as_file_mut())?;
    copy.as_file().sync_all()?;
    copy.persist(target).map(drop).map_err(|failure| failure.error)
}

/// The part past the old end is written first. That is where a full disk shows, and it can still be taken back.
fn overwrite(mut new: File, mut old: File) -> io::Result<()> {
    let before = old.metadata()?.len();
    let after = new.metadata()?.len();
    let mut copy = |from: u64, to: u64, old: &mut File| {
        new.seek(SeekFrom::Start(from)).and(old.seek(SeekFrom::Start(from)))?;
        io::copy(&mut Read::take(&mut new, to.saturating_sub(from)), old).and_then(|_| old.sync_all())
    };
    if let Err(failure) = copy(before, after, &mut old) {
        return old.set_len(before).and(Err(failure));
    }
    copy(0, before.min(after), &mut old)?;
    old.set_len(after)
}

/// Makes `contents` the whole of the file at `path`.
pub(crate) fn replace(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write(path, contents.as_ref(), None)
}

/// Copies the file `from` to a new one, which is no more open to others than it is.
pub(crate) fn back_up(from: &Path, to: &Path) -> Result<()> {
    let read = || Ok((fs::read(from)?, fs::metadata(from)?.permissions()));
    let (contents, permissions) = read().map_err(|cause: io::Error| Error::file("read", from, cause))?;
    write(to, &contents, Some(permissions))
}

fn write(path: &Path, contents: &[u8], permissions: Option<Permissions>) -> Result<()> {
    let write = || {
        let mut new = Replacement::new(path)?;
        permissions.map_or(Ok(()), |permissions| new.file.set_permissions(permissions))?;
        new.write_all(contents)?;
        new.finish()
    };
    write().map_err(|cause| Error::file("write", path, cause))
}
