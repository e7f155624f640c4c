//! Changes the microphone's calibration, in the measurements that are there too.

use crate::context::JobContext;
use lineal_measure::calibrate;
use lineal_profile::{Calibration, Measurement, Profile};
use lineal_signal::{Curve, Progress, Result};
use std::sync::Arc;

fn measurements_mut(profile: &mut Profile) -> impl Iterator<Item = &mut Arc<Measurement>> {
    let verified = profile.setups.iter_mut().flat_map(|setup| setup.verified.values_mut());
    let seats = profile.measurements.seats.values_mut().flatten();
    seats.chain(verified.map(|verified| &mut verified.measurement))
}

/// Gives each of a profile's measurements its microphone's calibration as the profile has it now,
/// exactly once. Where the profile has none, an earlier one is taken out again.
pub fn calibrate_all(profile: &mut Profile, progress: &Progress) -> Result<()> {
    let microphones = profile.measurements.clone();
    let flat = Calibration { name: String::new(), response: Curve::flat() };
    for measurement in measurements_mut(profile) {
        progress.check()?;
        let wanted = microphones.calibration_of(measurement.microphone);
        if measurement.calibrated_elsewhere || measurement.calibration.as_ref() == wanted {
            continue;
        }
        let calibrated = calibrate(measurement, wanted.unwrap_or(&flat));
        *measurement = Arc::new(Measurement { calibration: wanted.cloned(), ..calibrated });
    }
    Ok(())
}

/// Returns the calibration's name.
pub(crate) fn run(
    job: &JobContext,
    microphone: usize,
    calibration: Option<Calibration>,
) -> Result<Option<String>> {
    let calibration = calibration.map(Arc::new);
    let set = |profile: &mut Profile| match microphone.checked_sub(1) {
        None => profile.measurements.calibration = calibration.clone(),
        Some(index) => {
            let further = &mut profile.measurements.further_calibrations;
            further.resize(further.len().max(index + 1), None);
            further[index] = calibration.clone();
        }
    };
    let reads = |profile: &Profile| -> Vec<_> {
        measurements_mut(&mut profile.clone()).map(|own| Arc::as_ptr(own)).collect()
    };
    let calibrate = |profile: &Profile| {
        let mut calibrated = profile.clone();
        set(&mut calibrated);
        calibrate_all(&mut calibrated, job.progress())?;
        Ok(measurements_mut(&mut calibrated).map(|own| own.clone()).collect::<Vec<_>>())
    };
    job.fit("Change the calibration", reads, calibrate, |calibrated, profile| {
        set(profile);
        measurements_mut(profile).zip(calibrated).for_each(|(own, new)| *own = new.clone());
        Ok(())
    })?;
    Ok(calibration.map(|calibration| calibration.name.clone()))
}
