//! The numbers that the equations run on: one to play, or several side by side to fit.

use std::ops::{Add, Div, Mul, Sub};

/// Code that is generic over it is `#[inline(always)]`, so that a caller may compile it for wider
/// instructions. A plain number goes on the right of an operator.
pub trait Real:
    Copy
    + Default
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    fn from_lanes(lane: impl Fn(usize) -> f64) -> Self;
    fn of(value: f64) -> Self;
    /// These two give their argument for NaN.
    fn at_least(self, floor: Self) -> Self;
    fn at_most(self, top: Self) -> Self;
    fn size(self) -> Self;

    /// A value of each of `items`, the last of which fills any further lanes.
    fn of_each<Item>(items: &[Item], value: impl Fn(&Item) -> f64) -> Self {
        Self::from_lanes(|lane| value(&items[lane.min(items.len() - 1)]))
    }

    #[inline(always)]
    fn within(self, size: f64) -> Self {
        self.at_most(Self::of(size)).at_least(Self::of(-size))
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        Self::of(1.0) / self
    }
}

impl Real for f64 {
    #[inline(always)]
    fn from_lanes(lane: impl Fn(usize) -> f64) -> Self {
        lane(0)
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    /// One instruction, where `f64::max` takes four to sort out NaN.
    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        if self > floor { self } else { floor }
    }

    #[inline(always)]
    fn at_most(self, top: Self) -> Self {
        if self < top { self } else { top }
    }

    #[inline(always)]
    fn size(self) -> Self {
        self.abs()
    }
}
