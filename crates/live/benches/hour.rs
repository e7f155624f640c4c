//! Analyses an hour of programme and its recording, and fails if that takes more than 300 MB.

use lineal_live::{Reader, Source, analyse_recording};
use lineal_signal::{Progress, Random, Result};

const RATE_HZ: f64 = 48_000.0;
const FRAMES: usize = 3600 * RATE_HZ as usize;
const MOST_MEGABYTES: f64 = 300.0;

/// The same noise each time, after so many frames of silence.
struct Noise(usize);

impl Source for Noise {
    fn rate_hz(&self) -> f64 {
        RATE_HZ
    }

    fn open(&self) -> Result<Reader<'_>> {
        let mut random = Random::new(1);
        let noise = (0..FRAMES).map(move |_| random.uniform(-0.1, 0.1));
        let mut samples = std::iter::repeat_n(0.0, self.0).chain(noise);
        Ok(Box::new(move |frames| Ok(samples.by_ref().take(frames).collect())))
    }
}

/// Only Linux tells it.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kilobytes.parse::<f64>().ok()? / 1024.0)
}

fn main() -> Result<()> {
    let analysis = analyse_recording(&Noise(0), &Noise(4800), &Progress::default())?;
    println!("{:.0} s analysed, {:.2} ms late", analysis.transfer.seconds, analysis.delay.ms);
    if let Some(megabytes) = peak_megabytes() {
        println!("{megabytes:.0} MB at most");
        assert!(megabytes <= MOST_MEGABYTES);
    }
    Ok(())
}
