//! A plot's scales and their ticks.

use crate::units;
use lineal_signal::Range;

#[derive(Clone, Debug, PartialEq)]
pub struct Axis {
    pub low: f64,
    pub high: f64,
    logarithmic: bool,
    unit: String,
}

pub struct Tick {
    pub value: f64,
    /// Minor ticks have none.
    pub label: Option<String>,
}

/// 1, 2 or 5 times a power of ten, and not less than `least`.
fn round_step(least: f64) -> f64 {
    let decade = 10f64.powf(least.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= least).unwrap_or(10.0)
}

impl Axis {
    /// Limits that make no scale give one from 0 to 1.
    pub fn linear(low: f64, high: f64, unit: &str) -> Self {
        let usable = (high - low).is_normal() && low < high;
        let (low, high) = if usable { (low, high) } else { (0.0, 1.0) };
        Self { low, high, logarithmic: false, unit: unit.into() }
    }

    pub fn frequency(range: Range) -> Self {
        let Range { low_hz, high_hz } =
            if range.validate().is_ok() { range } else { Range::AUDIBLE };
        Self { low: low_hz, high: high_hz, logarithmic: true, unit: "Hz".into() }
    }

    /// A logarithmic scale of per cent, between two powers of ten.
    pub fn percent(decades: std::ops::RangeInclusive<i32>) -> Self {
        let [low, high] = [decades.start(), decades.end()].map(|&decade| 10f64.powi(decade));
        Self { low, high, logarithmic: true, unit: "%".into() }
    }

    /// Round limits that hold all the values, at least `least_span` apart.
    pub fn fitted(values: impl IntoIterator<Item = f64>, least_span: f64, unit: &str) -> Self {
        let finite = values.into_iter().filter(|value| value.is_finite());
        let (low, high) = finite.fold((f64::MAX, f64::MIN), |(l, h), v| (l.min(v), h.max(v)));
        let (low, high) = if low <= high { (low, high) } else { (0.0, 0.0) };
        let (middle, span) = (0.5 * (low + high), (1.05 * (high - low)).max(least_span));
        let step = round_step(span / 10.0);
        let [low, high] = [-0.5, 0.5].map(|side| (middle + side * span) / step);
        Self::linear(low.floor() * step, high.ceil() * step, unit)
    }

    /// 0 at `low` and 1 at `high`.
    pub fn share(&self, value: f64) -> f64 {
        if self.logarithmic {
            (value / self.low).ln() / (self.high / self.low).ln()
        } else {
            (value - self.low) / (self.high - self.low)
        }
    }

    pub fn value(&self, share: f64) -> f64 {
        if self.logarithmic {
            self.low * (self.high / self.low).powf(share)
        } else {
            self.low + share * (self.high - self.low)
        }
    }

    pub(super) fn unit(&self) -> &str {
        &self.unit
    }

    /// A value with its unit, as precise as the axis can show.
    pub(super) fn text(&self, value: f64) -> String {
        if self.logarithmic && self.unit == "Hz" {
            return units::hertz(value);
        }
        let span = if self.logarithmic { 3.0 * value } else { self.high - self.low };
        let decimals = (2.4 - span.log10()).ceil().clamp(0.0, 6.0);
        units::amount(value, decimals as usize, &self.unit)
    }

    /// With about `most_labels` labels at most.
    pub(super) fn ticks(&self, most_labels: f64) -> Vec<Tick> {
        if self.logarithmic {
            return self.decade_ticks(most_labels);
        }
        let step = round_step((self.high - self.low) / most_labels.clamp(2.0, 14.0));
        let decimals = (-step.log10() - 1e-9).ceil().max(0.0) as usize;
        let (first, last) = ((self.low / step - 1e-9).ceil(), (self.high / step + 1e-9).floor());
        let tick = |value: f64| Tick { value, label: Some(units::fixed(value, decimals)) };
        (0..=(last - first) as u8).map(|n| tick((first + f64::from(n)) * step)).collect()
    }

    fn decade_ticks(&self, most_labels: f64) -> Vec<Tick> {
        let labelled: &[u8] = match most_labels / (self.high / self.low).log10() {
            ..2.2 => &[1],
            ..9.0 => &[1, 2, 5],
            _ => &[1, 2, 3, 4, 5, 6, 8],
        };
        let tick = |decade: i32, digit: u8| {
            // Dividing gives the nearest number to 0.3, where multiplying does not.
            let value = f64::from(digit) * 10f64.powi(decade + 4) / 1e4;
            let text =
                if value < 1000.0 { format!("{value}") } else { format!("{}k", value / 1e3) };
            Tick { value, label: labelled.contains(&digit).then_some(text) }
        };
        (-4..7)
            .flat_map(|decade| (1..10).map(move |digit| tick(decade, digit)))
            .filter(|tick| (self.low..=self.high).contains(&tick.value))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis, most: f64) -> String {
        axis.ticks(most).into_iter().filter_map(|tick| tick.label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn labels_are_round_and_thin_out() {
        let audible = Axis::frequency(Range::AUDIBLE);
        assert_eq!(labels(&audible, 12.0), "20 50 100 200 500 1k 2k 5k 10k 20k");
        assert_eq!(labels(&audible, 4.0), "100 1k 10k");
        assert_eq!(labels(&Axis::linear(-0.25, 0.41, "s"), 4.0), "−0.2 0.0 0.2 0.4");
    }

    #[test]
    fn any_values_give_a_scale() {
        for values in [vec![], vec![f64::NAN], vec![3.0], vec![f64::MIN, f64::MAX], vec![1e300; 2]]
        {
            let axis = Axis::fitted(values, 0.0, "dB");
            assert!(axis.low < axis.high && axis.ticks(8.0).len() < 20, "{axis:?}");
        }
    }
}
