//! Bounded reading.

use crate::limits;
use lineal_signal::{Error, ErrorKind, Result};
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

pub(crate) fn unreadable(cause: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("It cannot be read: {cause}."))
}

/// Runs `work` and puts the file's name on its error.
pub(crate) fn named<T>(path: &Path, work: impl FnOnce() -> Result<T>) -> Result<T> {
    work().map_err(|error| error.about(path.display()))
}

/// The file's name without its folder and extension.
pub(crate) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The open file and its size. Pipes and devices are refused, as they may never end.
pub(crate) fn open(path: &Path, most_bytes: u64) -> Result<(File, u64)> {
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if !metadata.is_file() {
        return Err(Error::new(ErrorKind::Io, "It is a folder or a device, not a file."));
    }
    if metadata.len() == 0 {
        return Err(Error::invalid("The file is empty."));
    }
    limits::check(metadata.len(), most_bytes, "bytes")?;
    Ok((File::open(path).map_err(unreadable)?, metadata.len()))
}

pub(crate) fn read(path: &Path, most_bytes: u64) -> Result<Vec<u8>> {
    let (file, size) = open(path, most_bytes)?;
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(size).read_to_end(&mut bytes).map_err(unreadable)?;
    Ok(bytes)
}

/// Splits `FILE@FORMAT` or `FILE#NAME` at the mark that follows a file's name, unless a file has
/// the whole name.
pub(crate) fn split_at(path: &Path, mark: char) -> Option<(&Path, &str)> {
    let whole = path.to_str().filter(|_| !path.exists())?;
    let parts =
        whole.rmatch_indices(mark).map(|(at, _)| (Path::new(&whole[..at]), &whole[at + 1..]));
    parts.into_iter().find(|(file, _)| file.is_file())
}

/// The file that a name stands for, without `@FORMAT` or `#NAME`.
pub fn file_of(path: &Path) -> &Path {
    split_at(path, '@').or_else(|| split_at(path, '#')).map_or(path, |(file, _)| file)
}
