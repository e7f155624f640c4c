//! Several microphones that hear one programme, each with its own delay and clock.

use super::{Analyser, Hearing, Transfer};
use lineal_profile::Calibration;
use lineal_signal::Result;

pub struct Array {
    analysers: Vec<Analyser>,
}

impl Array {
    pub fn new(rate_hz: f64, microphones: usize) -> Result<Self> {
        let analysers = (0..microphones).map(|_| Analyser::new(rate_hz));
        Ok(Self { analysers: analysers.collect::<Result<_>>()? })
    }

    /// One for each microphone.
    pub fn analysers(&self) -> &[Analyser] {
        &self.analysers
    }

    /// Frames were lost from all signals.
    pub fn interrupt(&mut self) {
        self.analysers.iter_mut().for_each(Analyser::interrupt);
    }

    /// What was sent to the loudspeakers and what each microphone gave meanwhile.
    pub fn add(&mut self, sent: &[f64], heard: &[impl AsRef<[f64]>]) {
        for (analyser, heard) in self.analysers.iter_mut().zip(heard) {
            analyser.add(sent, heard.as_ref());
        }
    }

    /// That of the microphone that is best off: one that fails does not stop the others.
    pub fn hearing(&self) -> Hearing {
        self.analysers.iter().map(Analyser::hearing).max().unwrap_or_default()
    }

    /// Rises each time that an average starts again.
    pub(crate) fn restarts(&self) -> u64 {
        self.analysers.iter().map(Analyser::restarts).sum()
    }

    /// The average of those that have heard the programme, each less its own calibration.
    pub fn transfer<'a>(
        &self,
        calibration: impl Fn(usize) -> Option<&'a Calibration>,
    ) -> Option<Transfer> {
        let calibrated = |(microphone, analyser): (usize, &Analyser)| {
            Some(analyser.transfer()?.calibrated(calibration(microphone)))
        };
        let all: Vec<_> = self.analysers.iter().enumerate().filter_map(calibrated).collect();
        Transfer::average(&all)
    }
}
