//! Sums and p-norms, in lanes so that they vectorise.

const LANES: usize = 16;
/// Sums move to double precision this often, or the line search would see their rounding.
const RUN: usize = 32 * LANES;

/// The exponent of a norm. Higher ones look more at the tallest samples.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Exponent {
    Two,
    Four,
    Ten,
}

pub(super) fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.chunks(RUN).zip(b.chunks(RUN)).map(|(a, b)| f64::from(lineal_signal::dot(a, b))).sum()
}

fn largest(values: &[f32]) -> f32 {
    let larger = |most: f32, value: f32| if value.abs() > most { value.abs() } else { most };
    let (lanes, rest) = values.as_chunks::<LANES>();
    let mut most = [f32::MIN_POSITIVE; LANES];
    for values in lanes {
        most = std::array::from_fn(|lane| larger(most[lane], values[lane]));
    }
    most.iter().chain(rest).copied().fold(0.0, larger)
}

impl Exponent {
    /// The squared norm of `values`, and a factor that makes `direction` its gradient.
    pub(super) fn squared_norm(self, values: &[f32], direction: &mut [f32]) -> (f64, f64) {
        let scale = 1.0 / largest(values);
        // The floor keeps the powers of small values out of the denormals.
        let square = |value: f32| if value * value > 1e-5 { value * value } else { 1e-5 };
        let pairs = direction.iter_mut().zip(values.iter().map(|value| value * scale));
        let p = match self {
            Self::Two => {
                pairs.for_each(|(slope, x)| *slope = x);
                2.0
            }
            Self::Four => {
                pairs.for_each(|(slope, x)| *slope = x * square(x));
                4.0
            }
            Self::Ten => {
                pairs.for_each(|(slope, x)| *slope = x * square(x).powi(4));
                10.0
            }
        };
        let scale = f64::from(scale);
        let sum = (dot(direction, values) * scale).max(f64::MIN_POSITIVE);
        let squared_norm = sum.powf(2.0 / p) / (scale * scale);
        (squared_norm, 2.0 * squared_norm * scale / sum)
    }
}
