//! How well a loudspeaker's model explains a stretch of a recording, through any room.

use super::parameters::Excitation;
use super::room::{Basis, Room};
use super::simulate::{self, Signal};
use crate::capture::Capture;
use lineal_profile::driver_model::{Driver, Electronics};
use lineal_signal::fft::Fft;
use lineal_signal::{Band, Complex, energy};
use std::ops::Range;

const LOWEST_HZ: f64 = 14.0;
/// Up to this share of the rate the stepped equations are close to the true ones.
const HIGHEST_SHARE_OF_RATE: f64 = 0.2;
/// Thinning the groups to this density weighs the octaves alike, and saves time.
const GROUPS_PER_OCTAVE: f64 = 20.0;
const RIDGE_SHARE: f64 = 1e-9;
const POWERS_PER_OCTAVE: f64 = 6.0;

/// The spectrum of a recording, in the groups of bins that are compared.
pub struct Evidence<'a> {
    capture: &'a Capture,
    /// The model runs from this frame, which may lie ahead of those that are compared.
    run_in: usize,
    frames: Range<usize>,
    fft: Fft,
    pub(super) basis: Basis,
    /// Each group's first bin, and the recording there.
    pub(super) groups: Vec<(usize, Vec<Complex>)>,
    ridge: f64,
    pub(super) floor: f64,
}

impl<'a> Evidence<'a> {
    /// There is none if the stretch is too short to hold a group.
    pub fn new(capture: &'a Capture, frames: Range<usize>) -> Option<Self> {
        Self::of_several(capture, frames, 1)
    }

    /// For a capture whose input is the sum of what so many loudspeakers were sent.
    pub fn of_several(capture: &'a Capture, frames: Range<usize>, sources: usize) -> Option<Self> {
        let size = (2..=frames.len()).rev().find(|&size| transforms_quickly(size))?;
        let (frames, mut fft) = (frames.start..frames.start + size, Fft::new(size));
        let (input, heard) = (&capture.input[frames.clone()], &capture.heard[frames.clone()]);
        let (ridge, floor) = (RIDGE_SHARE * energy(input), RIDGE_SHARE * energy(heard));
        let bin_hz = capture.rate_hz / size as f64;
        let (basis, heard) = (Basis::new(bin_hz, sources), fft.forward(heard));
        let next = |&bin: &usize| {
            Some((bin + basis.bins()).max((bin as f64 * GROUPS_PER_OCTAVE.recip().exp2()) as usize))
        };
        let groups: Vec<_> =
            std::iter::successors(Some((LOWEST_HZ / bin_hz).ceil() as usize), next)
                .take_while(|first| {
                    ((first + basis.bins()) as f64) < HIGHEST_SHARE_OF_RATE * size as f64
                })
                .map(|first| (first, basis.centred(&heard[first..][..basis.bins()])))
                .collect();
        let is_usable = !groups.is_empty() && ridge > 0.0 && floor > 0.0;
        is_usable.then_some(Self {
            capture,
            run_in: frames.start,
            frames,
            fft,
            basis,
            groups,
            ridge,
            floor,
        })
    }

    /// Runs the model from the capture's start, so that its coil is as warm as the real one.
    pub fn warmed_up(self) -> Self {
        Self { run_in: 0, ..self }
    }

    pub fn excitation(&self, peak: f64, known: Option<Vec<Band>>) -> Excitation {
        let size = self.fft.size() as f64;
        let bins = self.fft.clone().forward(&self.capture.input[self.frames.clone()]);
        let next =
            |&bin: &usize| Some(1 + (bin as f64 * POWERS_PER_OCTAVE.recip().exp2()) as usize);
        let edges: Vec<_> =
            std::iter::successors(Some(1), next).take_while(|&bin| bin <= bins.len()).collect();
        let power = |edges: &[usize]| {
            let hz = 0.5 * (edges[0] + edges[1] - 1) as f64 * self.capture.rate_hz / size;
            (hz, 2.0 * group_energy(&bins[edges[0]..edges[1]]) / (size * size))
        };
        Excitation { peak, powers: edges.windows(2).map(power).collect(), known }
    }

    pub(super) fn signal(&self, drive: f64) -> Signal<'a> {
        let input = &self.capture.input[self.run_in..self.frames.end];
        Signal { input, rate_hz: self.capture.rate_hz, drive }
    }

    pub(super) fn transform(&self) -> Fft {
        self.fft.clone()
    }

    /// The spectrum of what a model made of `signal`. A small `drift` of the clock is allowed for
    /// to first order.
    pub(super) fn spectrum(&self, fft: &mut Fft, played: &mut [f64], drift: f64) -> Vec<Complex> {
        let (played, capture) = (&mut played[self.frames.start - self.run_in..], self.capture);
        if drift != 0.0 {
            let moved = capture.rotated_frames();
            let place = |n: usize| {
                let frame = self.frames.start + n + moved;
                (if frame < capture.frames() { frame } else { frame - capture.frames() }) as f64
            };
            let (middle, mut before) = (place(played.len() / 2), played[0]);
            for n in 1..played.len() - 1 {
                let slope = 0.5 * (played[n + 1] - before);
                before = played[n];
                played[n] += slope * drift * (place(n) - middle);
            }
        }
        fft.forward(played)
    }

    pub(super) fn rooms(&self, spectrum: &[Complex]) -> Option<Vec<Room>> {
        let solve = |(first, heard): &(usize, Vec<Complex>)| {
            let input = &spectrum[*first..][..heard.len()];
            Room::solve(
                &self.basis,
                input,
                heard,
                self.ridge.min(RIDGE_SHARE * group_energy(input)),
            )
        };
        self.groups.iter().map(solve).collect()
    }

    /// The geometric mean of the groups' errors. It is the likelihood for noise of unknown colour,
    /// so hum, rumble and the room's peaks do not take the fit over.
    pub(super) fn error(&self, rooms: Option<&[Room]>) -> f64 {
        let Some(rooms) = rooms else { return f64::INFINITY };
        self.mean(rooms.iter().map(|room| group_energy(&room.residual)))
    }

    fn mean(&self, errors: impl Iterator<Item = f64>) -> f64 {
        let logarithms = errors.map(|error| (error + self.floor).ln());
        let error = (logarithms.sum::<f64>() / self.groups.len() as f64).exp();
        if error.is_nan() { f64::INFINITY } else { error }
    }

    /// The error power, on a scale of its own, of a loudspeaker that gets `drive` times the input.
    pub fn error_at(&self, loudspeaker: &(Electronics, Driver), drive: f64, drift: f64) -> f64 {
        let mut played = simulate::one(loudspeaker, self.signal(drive));
        self.error(self.rooms(&self.spectrum(&mut self.transform(), &mut played, drift)).as_deref())
    }

    /// The same for what several loudspeakers have `played` at once, each through a room of its own.
    pub fn error_of_several(&self, mut played: Vec<Vec<f64>>, drift: f64) -> f64 {
        let mut fft = self.transform();
        let spectra: Vec<_> = (played.iter_mut())
            .map(|own| self.spectrum(&mut fft, &mut own[..self.frames.end], drift))
            .collect();
        self.mean(self.groups.iter().map(|(first, heard)| {
            let inputs: Vec<_> = spectra.iter().map(|own| &own[*first..][..heard.len()]).collect();
            self.basis.left_by_several(&inputs, heard).unwrap_or(f64::INFINITY)
        }))
    }
}

fn transforms_quickly(size: usize) -> bool {
    let without = |rest: usize, prime: usize| {
        std::iter::successors(Some(rest), |rest| rest.is_multiple_of(prime).then(|| rest / prime))
            .last()
    };
    size.is_multiple_of(2) && [2, 3, 5, 7].into_iter().try_fold(size, without) == Some(1)
}

pub(super) fn group_energy(bins: &[Complex]) -> f64 {
    bins.iter().map(Complex::norm_sqr).sum()
}
