//! Writes the level meter's rows on a thread of its own, so that a slow disk delays no processor.

use crate::pool::no_thread;
use lineal_live::Levels;
use lineal_signal::{Error, ErrorKind, Result};
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::JoinHandle;

/// Dropping it waits for the rows that are on their way.
pub(super) struct Log {
    pub path: PathBuf,
    writer: Option<(mpsc::Sender<String>, JoinHandle<()>)>,
    fault: Arc<OnceLock<Error>>,
}

fn unwritable(path: &Path, why: &std::io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("The log cannot be written: {why}.")).about(path.display())
}

impl Log {
    pub fn create(path: &Path) -> Result<Self> {
        let header =
            |mut file: File| writeln!(file, "utc,unit,{}", Levels::csv_header()).map(|()| file);
        let file = File::create(path).and_then(header).map_err(|why| unwritable(path, &why))?;
        Self::writing_to(file, path)
    }

    fn writing_to(mut file: impl Write + Send + 'static, path: &Path) -> Result<Self> {
        let ((sender, rows), fault) = (mpsc::channel::<String>(), Arc::new(OnceLock::new()));
        let (own_path, own_fault) = (path.to_owned(), fault.clone());
        // A whole row at a time, so that a crash cuts none short.
        let write = move || {
            if let Err(why) = rows.iter().try_for_each(|row| file.write_all(row.as_bytes())) {
                _ = own_fault.set(unwritable(&own_path, &why));
            }
        };
        let thread = std::thread::Builder::new().name("lineal-log".into());
        let writer = Some((sender, thread.spawn(write).map_err(no_thread)?));
        Ok(Self { path: path.to_owned(), writer, fault })
    }

    /// Never waits.
    pub fn add(&self, row: String) {
        if let Some((sender, _)) = &self.writer {
            _ = sender.send(row);
        }
    }

    /// Why it has stopped.
    pub fn fault(&self) -> Option<&Error> {
        self.fault.get()
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        if let Some((sender, thread)) = self.writer.take() {
            drop(sender);
            _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Read;

    #[test]
    fn a_disk_that_hangs_delays_nobody_and_loses_no_row() {
        let (mut disk, file) = std::io::pipe().unwrap();
        let log = Log::writing_to(file, Path::new("levels.csv")).unwrap();
        // Far more than a pipe holds while nobody reads it.
        (0..2000).for_each(|_| log.add("x".repeat(1000)));
        disk.read_exact(&mut vec![0; 2_000_000]).unwrap();
        drop(disk);
        log.add("x".into());
        while log.fault().is_none() {
            std::thread::yield_now();
        }
        assert_eq!(log.fault().unwrap().kind, ErrorKind::Io);
    }
}
