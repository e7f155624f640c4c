//! What filter files do to each channel, gathered as sums of filtered inputs.

use crate::limits;
use lineal_profile::{Fir, MAX_CHANNELS};
use lineal_signal::{Band, Error, Result};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

const MAX_CHAIN_BANDS: u64 = 128;
const MAX_CHAIN_FIRS: u64 = 4;
const MAX_SUMMED_CHAINS: u64 = 32;
const MAX_SIGNALS: u64 = 320;

/// One input through filters in series.
#[derive(Clone)]
pub(super) struct Chain {
    pub input: usize,
    pub bands: Vec<Band>,
    /// Each one's lead is its largest tap, or 0 if it has minimum phase.
    pub firs: Vec<Arc<Fir>>,
    pub gain: f64,
    pub delay_ms: f64,
}

impl Chain {
    pub fn plain(input: usize) -> Self {
        Self { input, bands: Vec::new(), firs: Vec::new(), gain: 1.0, delay_ms: 0.0 }
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Signal {
    Channel(usize),
    /// Virtual channels, which reach no loudspeaker by themselves.
    Scratch(String),
}

pub(super) struct Network {
    signals: BTreeMap<Signal, Vec<Chain>>,
    /// None for every channel.
    pub selection: Option<Vec<Signal>>,
    /// The channels that were given something of their own.
    pub addressed: BTreeSet<usize>,
    pub all_filtered: bool,
    pub all_scaled: bool,
    /// The fewest loudspeakers that the files speak of.
    pub width: usize,
    pub changes: usize,
}

impl Network {
    pub fn new() -> Self {
        Self {
            signals: (0..MAX_CHANNELS)
                .map(|n| (Signal::Channel(n), vec![Chain::plain(n)]))
                .collect(),
            selection: None,
            addressed: BTreeSet::new(),
            all_filtered: false,
            all_scaled: false,
            width: 1,
            changes: 0,
        }
    }

    pub fn chains(&self, signal: &Signal) -> Option<&[Chain]> {
        self.signals.get(signal).map(Vec::as_slice)
    }

    fn address(&mut self, signal: &Signal) {
        if let Signal::Channel(channel) = *signal {
            self.addressed.insert(channel);
            self.width = self.width.max(channel + 1).max(2);
        }
    }

    /// Changes each chain of each selected signal, telling it the signal's place in the selection.
    fn change(&mut self, change: impl Fn(usize, &mut Chain)) -> Result<()> {
        self.changes += 1;
        let selected = self.selection.clone();
        selected.iter().flatten().for_each(|signal| self.address(signal));
        let selected = selected.unwrap_or_else(|| self.signals.keys().cloned().collect());
        for (place, signal) in selected.iter().enumerate() {
            for chain in self.signals.get_mut(signal).into_iter().flatten() {
                change(place, chain);
                limits::check(chain.bands.len() as u64, MAX_CHAIN_BANDS, "filters in series")?;
                limits::check(chain.firs.len() as u64, MAX_CHAIN_FIRS, "FIR filters in series")?;
            }
        }
        Ok(())
    }

    pub fn scale(&mut self, gain: f64) -> Result<()> {
        self.all_scaled |= self.selection.is_none();
        self.change(|_, chain| chain.gain *= gain)
    }

    pub fn delay(&mut self, delay_ms: f64) -> Result<()> {
        self.all_filtered |= self.selection.is_none();
        self.change(|_, chain| chain.delay_ms += delay_ms)
    }

    pub fn add_band(&mut self, band: Band) -> Result<()> {
        self.all_filtered |= self.selection.is_none();
        self.change(|_, chain| chain.bands.push(band))
    }

    /// Deals the filters, of which there must be one or more, to the selected signals in turn.
    pub fn convolve(&mut self, firs: &[Arc<Fir>]) -> Result<()> {
        if self.selection.is_none() {
            self.all_filtered = true;
            self.width = self.width.max(firs.len().min(MAX_CHANNELS));
        }
        self.change(|place, chain| chain.firs.push(firs[place % firs.len()].clone()))
    }

    /// Replaces several signals at once.
    pub fn assign(&mut self, sums: Vec<(Signal, Vec<Chain>)>) -> Result<()> {
        for (signal, chains) in sums {
            self.changes += 1;
            limits::check(chains.len() as u64, MAX_SUMMED_CHAINS, "signals in one sum")?;
            self.address(&signal);
            self.width = chains.iter().map(|chain| chain.input + 1).fold(self.width, usize::max);
            self.signals.insert(signal, chains);
            limits::check(self.signals.len() as u64, MAX_SIGNALS, "channels")?;
        }
        Ok(())
    }

    /// Filters in the order of their inputs, then of their outputs: LL, LR, RL, RR.
    pub fn convolve_matrix(&mut self, firs: &[Arc<Fir>]) -> Result<()> {
        let size = firs.len().isqrt();
        if size * size != firs.len() {
            let cause = format!("A matrix has 4, 9, 16 or so channels; this has {}.", firs.len());
            return Err(Error::invalid(cause));
        }
        let sum = |output: usize| {
            let through = |input: usize| {
                let fir = &firs[input * size + output];
                let chains = self.chains(&Signal::Channel(input)).unwrap_or_default().iter();
                chains.map(move |chain| Chain {
                    firs: chain.firs.iter().chain([fir]).cloned().collect(),
                    ..chain.clone()
                })
            };
            (Signal::Channel(output), (0..size).flat_map(through).collect())
        };
        let sums = (0..size).map(sum).collect();
        self.assign(sums)
    }
}
