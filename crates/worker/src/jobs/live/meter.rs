//! Runs the sound level meter on the first microphone, and writes its log.

use super::log::Log;
use crate::context::not_running;
use crate::state::Shared;
use lineal_live::{LevelMeter, Levels};
use lineal_profile::settings::live::LevelLimit;
use lineal_realtime::Tap;
use lineal_signal::{Error, Result};
use std::path::PathBuf;
use std::time::SystemTime;

#[derive(Clone, Debug, Default)]
pub struct MeterStatus {
    /// Of the last whole second.
    pub levels: Option<Levels>,
    /// Whether they are in dB SPL. Otherwise they are in dBFS, and no limit applies.
    pub is_calibrated: bool,
    pub is_over_limit: bool,
    pub log: Option<PathBuf>,
    /// Why the log has stopped.
    pub log_fault: Option<Error>,
}

pub(super) struct Meter {
    tap: Option<Tap>,
    /// With its sample rate.
    meter: (LevelMeter, f64),
    pub log: Option<Log>,
    status: MeterStatus,
}

impl Meter {
    pub fn new(shared: &Shared) -> Result<Self> {
        let mut tap = None;
        shared.lock().follow(&mut tap);
        let rate_hz = tap.as_ref().ok_or_else(not_running)?.format().rate_hz;
        let meter = (LevelMeter::new(rate_hz)?, rate_hz);
        Ok(Self { tap, meter, log: None, status: MeterStatus::default() })
    }

    /// Takes in all that the microphone has heard since the last time.
    pub fn read(&mut self, shared: &Shared) -> MeterStatus {
        self.status.log_fault = self.log.as_ref().and_then(Log::fault).cloned();
        let running = self.log.as_ref().filter(|_| self.status.log_fault.is_none());
        self.status.log = running.map(|log| log.path.clone());
        let state = shared.lock();
        state.follow(&mut self.tap);
        let full_scale_db = state.profile().measurements.full_scale_db_spl;
        let limit = state.profile().setup().settings.live.level_limit;
        drop(state);
        let Some(tap) = &mut self.tap else { return self.status.clone() };
        let rate_hz = tap.format().rate_hz;
        if rate_hz != self.meter.1 {
            let Ok(meter) = LevelMeter::new(rate_hz) else { return MeterStatus::default() };
            self.meter = (meter, rate_hz);
        }
        let heard: Vec<f64> = tap.read().microphones[0].iter().copied().map(f64::from).collect();
        for levels in self.meter.0.add(&heard, full_scale_db.unwrap_or(0.0)) {
            let limit = full_scale_db.and(limit);
            self.status.is_calibrated = full_scale_db.is_some();
            self.status.is_over_limit = limit.is_some_and(|limit| levels.excess_db(limit) > 0.0);
            self.status.levels = Some(levels);
            self.write(&levels, limit);
        }
        self.status.clone()
    }

    fn write(&self, levels: &Levels, limit: Option<LevelLimit>) {
        let Some(log) = &self.log else { return };
        let time = humantime::format_rfc3339_seconds(SystemTime::now().max(SystemTime::UNIX_EPOCH));
        let unit = if self.status.is_calibrated { "dB SPL" } else { "dBFS" };
        log.add(format!("{time},{unit},{}\n", levels.csv_row(limit)));
    }
}
