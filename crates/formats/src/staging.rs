//! Writing that never leaves half a result.

use crate::file::named;
use lineal_signal::{Error, ErrorKind, Result};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use tempfile::{Builder, TempPath};

/// Virus scanners, indexers and Equalizer APO hold a file for a moment after each change.
const RETRY_PAUSES_MS: [u64; 7] = [10, 20, 50, 100, 200, 500, 1000];
/// Access denied, a sharing violation, a lock violation, and a file that is mapped into memory.
const WINDOWS_BUSY_CODES: [i32; 4] = [5, 32, 33, 1224];

static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For a process that is about to end without unwinding, as on Ctrl-C.
pub fn remove_unfinished_files() {
    unfinished().drain(..).for_each(|path| _ = fs::remove_file(path));
}

pub(crate) fn unwritable(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, format!("It cannot be written: {cause}."))
}

fn is_busy(cause: &io::Error) -> bool {
    let code = cause.raw_os_error().filter(|_| cfg!(windows));
    cause.kind() == io::ErrorKind::ResourceBusy
        || code.is_some_and(|code| WINDOWS_BUSY_CODES.contains(&code))
}

/// Tries again for two seconds while another program has the file open.
fn patiently<T>(mut attempt: impl FnMut() -> io::Result<T>) -> Result<T> {
    let mut pauses_ms = RETRY_PAUSES_MS.into_iter();
    loop {
        match (attempt(), pauses_ms.next()) {
            (Ok(done), _) => return Ok(done),
            (Err(cause), _) if !is_busy(&cause) => return Err(unwritable(cause)),
            (_, Some(pause_ms)) => std::thread::sleep(Duration::from_millis(pause_ms)),
            (_, None) => {
                return Err(unwritable("another program has it open, or it is protected")
                    .remedy("It is unchanged. Close it there, or choose another name."));
            }
        }
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// One spelling for each file, whether it exists or not. A symbolic link gives what it points to.
fn resolved(path: &Path) -> PathBuf {
    let in_folder = || Some(fs::canonicalize(folder_of(path)).ok()?.join(path.file_name()?));
    fs::canonicalize(path).ok().or_else(in_folder).unwrap_or_else(|| path.to_owned())
}

/// A file that waits beside its destination, and is removed unless it is committed.
pub(crate) struct Staged {
    content: TempPath,
    destination: PathBuf,
}

impl Staged {
    fn beside(destination: PathBuf) -> Result<(Self, File)> {
        let mut unfinished = unfinished();
        let (file, content) = Builder::new()
            .prefix(".lineal-")
            .make_in(folder_of(&destination), |name| File::create_new(name))
            .map_err(|cause| match cause.kind() {
                io::ErrorKind::NotFound => unwritable("its folder does not exist"),
                io::ErrorKind::PermissionDenied => unwritable("its folder is protected"),
                kind => unwritable(kind),
            })?
            .into_parts();
        unfinished.push(content.to_path_buf());
        Ok((Self { content, destination }, file))
    }

    pub fn create(path: &Path) -> Result<(Self, File)> {
        let destination = resolved(path);
        let old = fs::metadata(&destination).ok();
        let names_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        if names_folder || old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(unwritable("it is a folder or a device").remedy("Give a file's name."));
        }
        if old.as_ref().is_some_and(|old| old.permissions().readonly()) {
            return Err(unwritable("it is read-only"));
        }
        let (staged, file) = Self::beside(destination)?;
        if let Some(old) = old {
            // Some file systems have no permissions to keep.
            _ = file.set_permissions(old.permissions());
        }
        Ok((staged, file))
    }

    fn holding(path: &Path, bytes: &[u8]) -> Result<Self> {
        let (staged, mut file) = Self::create(path)?;
        file.write_all(bytes).and_then(|()| file.sync_all()).map_err(unwritable)?;
        Ok(staged)
    }

    /// A copy of what this file will replace, whose commit puts it back.
    fn back_up(&self) -> Result<Option<Self>> {
        if !self.destination.exists() {
            return Ok(None);
        }
        let copy = Self::beside(self.destination.clone())?.0;
        patiently(|| fs::copy(&self.destination, &copy.content))?;
        Ok(Some(copy))
    }

    pub fn commit(mut self) -> Result<()> {
        patiently(|| fs::rename(&self.content, &self.destination))?;
        self.content.disable_cleanup(true);
        Ok(())
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        unfinished().retain(|path| *path != *self.content);
    }
}

/// Finds out before the work whether its result can be written. It changes nothing.
pub fn check_writable(path: &Path) -> Result<()> {
    named(path, || Staged::create(path).map(drop))
}

/// Readers see the old file or the whole new one, even after a crash.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    named(path, || Staged::holding(path, bytes)?.commit())
}

/// Writes every file, or leaves them all as they were.
pub fn write_all_or_none(files: &[(impl AsRef<Path>, impl AsRef<[u8]>)]) -> Result<()> {
    let mut ready: Vec<(&Path, Option<Staged>, Staged)> = Vec::new();
    for (path, bytes) in files {
        let path = path.as_ref();
        let staged = named(path, || Staged::holding(path, bytes.as_ref()))?;
        if ready.iter().any(|(_, _, earlier)| earlier.destination == staged.destination) {
            return Err(Error::invalid("Two outputs have this name.")
                .remedy("Give each its own.")
                .about(path.display()));
        }
        ready.push((path, named(path, || staged.back_up())?, staged));
    }
    let mut replaced: Vec<(Option<Staged>, PathBuf)> = Vec::new();
    for (path, backup, staged) in ready {
        let destination = staged.destination.clone();
        if let Err(error) = staged.commit() {
            for (backup, path) in replaced {
                match backup {
                    Some(backup) => _ = backup.commit(),
                    None => _ = fs::remove_file(path),
                }
            }
            return Err(error.about(path.display()));
        }
        replaced.push((backup, destination));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn failing(kind: io::ErrorKind, times: usize) -> (Result<()>, usize) {
        let mut attempts = 0;
        let outcome = patiently(|| {
            attempts += 1;
            if attempts > times { Ok(()) } else { Err(kind.into()) }
        });
        (outcome, attempts)
    }

    #[test]
    fn a_busy_file_is_tried_again_and_then_explained() {
        assert_eq!(failing(io::ErrorKind::ResourceBusy, 3), (Ok(()), 4));
        let refusal = failing(io::ErrorKind::ResourceBusy, usize::MAX).0.unwrap_err();
        assert!(refusal.cause.contains("another program has it open"), "{refusal}");
        assert_eq!(failing(io::ErrorKind::StorageFull, usize::MAX).1, 1);
    }
}
