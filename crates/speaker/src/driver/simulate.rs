//! Plays one input through several loudspeakers at once. A step of the equations mostly waits for
//! its own results, so eight side by side take little longer than one.

use lineal_profile::driver_model::{Driver, Electronics};
use lineal_realtime::speaker::{Filters, LimiterGain, Motion, Real};

pub const LANES: usize = 8;

/// What all the loudspeakers are fed.
#[derive(Clone, Copy)]
pub struct Signal<'a> {
    pub input: &'a [f64],
    pub rate_hz: f64,
    /// The input is played so many times as loud, and the result scaled back.
    pub drive: f64,
}

#[inline(always)]
pub fn run<T: Real>(all: &[(Electronics, Driver)], signal: Signal, mut keep: impl FnMut(T)) {
    let (electronics, drivers): (Vec<_>, Vec<_>) = all.iter().cloned().unzip();
    let mut filters = Filters::<T>::side_by_side(&electronics, signal.rate_hz);
    let mut limiter = LimiterGain::<T>::side_by_side(&electronics, signal.rate_hz);
    let mut motion = Motion::<T>::side_by_side(&drivers, signal.rate_hz);
    let per_drive = signal.drive.recip();
    for &input in signal.input {
        let mut sample = filters.filter(T::of(signal.drive * input));
        if let Some(limiter) = &mut limiter {
            sample = sample * limiter.follow(sample);
        }
        keep((sample + motion.distortion(sample)) * per_drive);
    }
}

/// The signal at the driver's terminals, with its equivalent input distortion.
pub fn one(loudspeaker: &(Electronics, Driver), signal: Signal) -> Vec<f64> {
    let mut output = Vec::with_capacity(signal.input.len());
    run(std::slice::from_ref(loudspeaker), signal, |sample| output.push(sample));
    output
}

/// The same for up to `LANES` loudspeakers that have the same parts, frame by frame.
pub fn several(all: &[(Electronics, Driver)], signal: Signal) -> Vec<[f64; LANES]> {
    #[cfg(target_arch = "x86_64")]
    if let Some(output) = super::avx2::several(all, signal) {
        return output;
    }
    one_by_one(all, signal)
}

fn one_by_one(all: &[(Electronics, Driver)], signal: Signal) -> Vec<[f64; LANES]> {
    let mut output = vec![[0.0; LANES]; signal.input.len()];
    for (lane, loudspeaker) in all.iter().enumerate() {
        output
            .iter_mut()
            .zip(one(loudspeaker, signal))
            .for_each(|(frame, sample)| frame[lane] = sample);
    }
    output
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::driver::parameters::{Excitation, Index, Parameters};
    use crate::driver::parts::{OPTIONAL, Part};

    #[test]
    fn side_by_side_gives_the_same_bits_as_one_by_one() {
        let excitation = Excitation { peak: 0.2, powers: vec![(50.0, 0.01)], known: None };
        let full = Parameters::usual().with(&OPTIONAL).with(&[Part::Port]);
        let bent =
            |n: usize| full.clone().set(&[(Index::K2, 0.1 * n as f64)]).loudspeaker(&excitation);
        let (all, input) = (
            std::array::from_fn::<_, LANES, _>(bent),
            lineal_signal::Random::new(1).noise(2000, 0.5),
        );
        let signal = Signal { input: &input, rate_hz: 3000.0, drive: 1.0 };
        assert!(several(&all, signal) == one_by_one(&all, signal));
    }
}
