//! Eight numbers in two AVX2 registers. No product is fused with a sum, so each lane's result is
//! that of plain numbers, to the bit.

use super::simulate::{LANES, Signal, run};
use lineal_profile::driver_model::{Driver, Electronics};
use lineal_realtime::speaker::Real;
use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, Div, Mul, Sub};

/// Private to this file, where it is used only after AVX2 has been detected.
#[derive(Clone, Copy, Debug)]
struct Lanes([__m256d; 2]);

macro_rules! each {
    ($instruction:ident, $left:expr, $right:expr) => {{
        let (Lanes([a, b]), Lanes([c, d])) = ($left, $right);
        // SAFETY: the processor has AVX2 wherever there are `Lanes`.
        Lanes(unsafe { [$instruction(a, c), $instruction(b, d)] })
    }};
}

impl Lanes {
    #[inline(always)]
    fn new(lanes: [f64; LANES]) -> Self {
        // SAFETY: both are eight numbers, and any bits are valid for either.
        unsafe { transmute::<[f64; LANES], Self>(lanes) }
    }

    #[inline(always)]
    fn lanes(self) -> [f64; LANES] {
        // SAFETY: as above.
        unsafe { transmute::<Self, [f64; LANES]>(self) }
    }
}

impl Default for Lanes {
    #[inline(always)]
    fn default() -> Self {
        Self::of(0.0)
    }
}

impl Real for Lanes {
    fn from_lanes(lane: impl Fn(usize) -> f64) -> Self {
        Self::new(std::array::from_fn(lane))
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::new([value, value, value, value, value, value, value, value])
    }

    #[inline(always)]
    fn at_least(self, floor: Self) -> Self {
        each!(_mm256_max_pd, self, floor)
    }

    #[inline(always)]
    fn at_most(self, top: Self) -> Self {
        each!(_mm256_min_pd, self, top)
    }

    #[inline(always)]
    fn size(self) -> Self {
        each!(_mm256_andnot_pd, Self::of(-0.0), self)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $instruction:ident),*) => {$(
        impl $name for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!($instruction, self, other)
            }
        }
        impl $name<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                each!($instruction, self, Self::of(other))
            }
        }
    )*};
}
operators!(Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);

/// As `simulate::several`, if the processor has AVX2.
pub fn several(all: &[(Electronics, Driver)], signal: Signal) -> Option<Vec<[f64; LANES]>> {
    #[target_feature(enable = "avx2")]
    fn wide(all: &[(Electronics, Driver)], signal: Signal) -> Vec<[f64; LANES]> {
        let mut output = Vec::with_capacity(signal.input.len());
        run(all, signal, |samples: Lanes| output.push(samples.lanes()));
        output
    }
    // SAFETY: the processor has AVX2.
    is_x86_feature_detected!("avx2").then(|| unsafe { wide(all, signal) })
}
