//! The filters and the limiter ahead of a driver, one sample at a time.

use super::equations::Real;
use lineal_profile::driver_model::{DriverModel, Electronics, Limiter};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, Section};
use std::f64::consts::PI;

/// Keeps a decay out of the denormals, which are slow.
const TRICKLE: f64 = 1e-50;

#[derive(Clone, Debug)]
struct Biquad<T> {
    /// b0, b1, b2, a1 and a2.
    gains: [T; 5],
    states: [T; 2],
}

impl<T: Real> Biquad<T> {
    fn new(sections: &[Section]) -> Self {
        let gain = |n: usize| T::of_each(sections, |s| [s.b0, s.b1, s.b2, s.a1, s.a2][n]);
        Self { gains: std::array::from_fn(gain), states: Default::default() }
    }

    #[inline(always)]
    fn filter(&mut self, input: T) -> T {
        let [b0, b1, b2, a1, a2] = self.gains;
        let output = b0 * input + self.states[0];
        self.states =
            [b1 * input + self.states[1] - a1 * output, b2 * input + TRICKLE - a2 * output];
        output
    }
}

/// The electronics' filters, in series.
#[derive(Clone, Debug)]
pub struct Filters<T = f64>(Vec<Biquad<T>>);

impl<T: Real> Filters<T> {
    /// One set for each lane, all of one length.
    pub fn side_by_side(all: &[Electronics], rate_hz: f64) -> Self {
        let sections = |n: usize| -> Vec<_> {
            all.iter().map(|one| one.filters[n].section(rate_hz)).collect()
        };
        Self((0..all[0].filters.len()).map(|n| Biquad::new(&sections(n))).collect())
    }

    pub fn reset(&mut self) {
        self.0.iter_mut().for_each(|biquad| biquad.states = Default::default());
    }

    #[inline(always)]
    pub fn filter(&mut self, mut sample: T) -> T {
        for biquad in &mut self.0 {
            sample = biquad.filter(sample);
        }
        sample
    }
}

impl Filters {
    pub fn new(electronics: &Electronics, rate_hz: f64) -> Self {
        Self::side_by_side(std::slice::from_ref(electronics), rate_hz)
    }
}

/// Bands side by side, summed. Their direct parts are gathered into one gain, so that the output
/// does not wait for the states.
pub(super) struct Bank {
    direct: f64,
    pending: f64,
    groups: Vec<BankGroup>,
}

/// As many bands as the compiler keeps in vectors.
const GROUP: usize = 4;

#[derive(Default)]
struct BankGroup {
    /// What each state takes of the input, and of the first state.
    of_input: [[f64; GROUP]; 2],
    of_state: [[f64; GROUP]; 2],
    states: [[f64; GROUP]; 2],
}

impl Bank {
    pub fn new(bands: &[Band], rate_hz: f64) -> Self {
        let mut direct = 0.0;
        let group = |bands: &[Band]| {
            let mut group = BankGroup::default();
            for (lane, band) in bands.iter().enumerate() {
                // The bands cancel each other in large part, so all must bend the frequency axis alike.
                let frequency_hz = rate_hz / PI * (PI * band.frequency_hz / rate_hz).atan();
                let Section { b0, b1, b2, a1, a2 } =
                    Band { frequency_hz, ..*band }.section(rate_hz);
                direct += b0;
                for (state, (b, a)) in [(b1, a1), (b2, a2)].into_iter().enumerate() {
                    (group.of_input[state][lane], group.of_state[state][lane]) = (b - a * b0, -a);
                }
            }
            group
        };
        let groups = bands.chunks(GROUP).map(group).collect();
        Self { direct, pending: 0.0, groups }
    }

    pub fn reset(&mut self) {
        self.pending = 0.0;
        self.groups.iter_mut().for_each(|group| group.states = Default::default());
    }

    #[inline(always)]
    pub fn filter(&mut self, input: f64) -> f64 {
        let (output, input) = (self.direct * input + self.pending, input + TRICKLE);
        let mut sums = [0.0; GROUP];
        for BankGroup { of_input, of_state, states } in &mut self.groups {
            let [first, second] = *states;
            for n in 0..GROUP {
                states[0][n] = of_state[0][n] * first[n] + second[n] + of_input[0][n] * input;
                states[1][n] = of_state[1][n] * first[n] + of_input[1][n] * input;
                sums[n] += states[0][n];
            }
        }
        self.pending = (sums[0] + sums[2]) + (sums[1] + sums[3]);
        output
    }
}

/// The gain of the loudspeaker's own limiter.
#[derive(Clone, Debug)]
pub struct LimiterGain<T = f64> {
    threshold: T,
    attack: T,
    release: T,
    peak: T,
    gain: T,
}

impl<T: Real> LimiterGain<T> {
    /// One for each lane, if all have a limiter.
    pub fn side_by_side(all: &[Electronics], rate_hz: f64) -> Option<Self> {
        let limiters: Vec<Limiter> = all.iter().map(|one| one.limiter).collect::<Option<_>>()?;
        let left = |ms: f64| (-1000.0 / (ms * rate_hz)).exp();
        Some(Self {
            threshold: T::of_each(&limiters, |one| gain_from_db(one.threshold_dbfs)),
            attack: T::of_each(&limiters, |one| 1.0 - left(one.attack_ms)),
            release: T::of_each(&limiters, |one| left(one.release_ms)),
            peak: T::default(),
            gain: T::of(1.0),
        })
    }

    pub fn reset(&mut self) {
        (self.peak, self.gain) = (T::default(), T::of(1.0));
    }

    /// The largest sample that does not lower the gain further.
    #[inline(always)]
    pub fn ceiling(&self) -> T {
        self.peak.at_least(self.threshold)
    }

    #[inline(always)]
    pub fn follow(&mut self, sample: T) -> T {
        self.peak = sample.size().at_least(self.peak * self.release + TRICKLE);
        self.gain = self.gain + self.attack * (self.threshold / self.ceiling() - self.gain);
        self.gain
    }
}

impl LimiterGain {
    pub fn new(electronics: &Electronics, rate_hz: f64) -> Option<Self> {
        Self::side_by_side(std::slice::from_ref(electronics), rate_hz)
    }
}

/// Keeps the treble from the nonlinear parts, where it would alias, and which it does not reach in
/// a loudspeaker with a tweeter. It is (1 + 2s) / (1 + s)², or (1 + 3s) / (1 + s)³: neither delays the bass.
#[derive(Clone, Debug)]
pub(super) struct WooferBand {
    gain: f64,
    is_gentle: bool,
    states: [f64; 3],
}

impl WooferBand {
    pub fn new(model: &DriverModel, rate_hz: f64) -> Self {
        let warped = (PI * (model.top_hz / rate_hz).min(0.4)).tan();
        Self { gain: warped / (1.0 + warped), is_gentle: model.has_gentle_top, states: [0.0; 3] }
    }

    pub fn reset(&mut self) {
        self.states = [0.0; 3];
    }

    #[inline]
    pub fn filter(&mut self, input: f64) -> f64 {
        let mut passed = input + TRICKLE;
        let [once, twice, thrice] = self.states.each_mut().map(|state| {
            let change = self.gain * (passed - *state);
            passed = *state + change;
            *state = passed + change;
            passed
        });
        if self.is_gentle { 2.0 * once - twice } else { 3.0 * twice - 2.0 * thrice }
    }
}
