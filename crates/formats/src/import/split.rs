//! Parts the chains of an import into what each input, each route and each output does.

use super::network::Chain;
use super::protect::{is_high_pass, is_pass, low_pass_hz};
use lineal_profile::{Fir, MAX_BANDS, MAX_CROSSOVER_BANDS, high_pass_hz};
use std::collections::BTreeMap;
use std::sync::Arc;

/// One output, and the rest of each chain that leads to it.
pub(super) struct Sum {
    pub channel: usize,
    /// Its `input` means nothing.
    pub own: Chain,
    pub sources: Vec<Chain>,
}

impl Sum {
    /// Whether routes can do what is left, or it takes the FIR matrix.
    pub fn is_routed(&self) -> bool {
        self.sources.iter().all(|chain| {
            chain.firs.is_empty()
                && chain.delay_ms < 1e-9
                && chain.bands.len() <= MAX_CROSSOVER_BANDS
        })
    }
}

/// How many items all the lists start with.
fn shared<T: Clone, I: Iterator<Item = T> + Clone>(
    lists: &[I],
    same: impl Fn(&T, &T) -> bool,
) -> usize {
    let alike =
        |list: &I| lists[0].clone().zip(list.clone()).take_while(|(a, b)| same(a, b)).count();
    lists.iter().map(alike).min().unwrap_or(0)
}

/// Takes what all chains of one input start with. A pass filter stays, as it is for a loudspeaker.
fn take_start(chains: &mut [&mut Chain]) -> Chain {
    let bands: Vec<_> = chains.iter().map(|chain| chain.bands.iter()).collect();
    let bands = shared(&bands, |a, b| a == b && !is_pass(a) && !is_high_pass(a)).min(MAX_BANDS);
    let firs: Vec<_> = chains.iter().map(|chain| chain.firs.iter()).collect();
    let is_correction =
        |fir: &Arc<Fir>| high_pass_hz(&[], Some(fir)).or(low_pass_hz(fir)).is_none();
    let firs = shared(&firs, |a, b| Arc::ptr_eq(a, b) && is_correction(a));
    let mut start = Chain::plain(chains[0].input);
    for chain in chains {
        start.bands = chain.bands.drain(..bands).collect();
        start.firs = chain.firs.drain(..firs).collect();
    }
    start
}

/// Takes what all chains to one output end with. Only a chain that is alone gives its gain.
fn take_end(chains: &mut [Chain]) -> Chain {
    let bands: Vec<_> = chains.iter().map(|chain| chain.bands.iter().rev()).collect();
    let bands = shared(&bands, |a, b| a == b);
    let firs: Vec<_> = chains.iter().map(|chain| chain.firs.iter().rev()).collect();
    let firs = shared(&firs, |a, b| a == b);
    let mut end = Chain::plain(0);
    end.delay_ms = chains.iter().map(|chain| chain.delay_ms).reduce(f64::min).unwrap_or(0.0);
    if let [only] = chains {
        end.gain = std::mem::replace(&mut only.gain, 1.0);
    }
    for chain in chains {
        end.bands = chain.bands.split_off(chain.bands.len() - bands);
        end.firs = chain.firs.split_off(chain.firs.len() - firs);
        chain.delay_ms -= end.delay_ms;
    }
    end
}

/// From each output's chains: the filters of the inputs that go several ways, and each output's sum.
pub(super) fn split(mut outputs: Vec<(usize, Vec<Chain>)>) -> (Vec<Chain>, Vec<Sum>) {
    let mut by_input: BTreeMap<usize, Vec<&mut Chain>> = BTreeMap::new();
    for chain in outputs.iter_mut().flat_map(|output| &mut output.1) {
        by_input.entry(chain.input).or_default().push(chain);
    }
    let several = by_input.into_values().filter(|chains| chains.len() > 1);
    let inputs = several.map(|mut chains| take_start(&mut chains)).collect();
    let sum = |(channel, mut sources): (usize, Vec<Chain>)| Sum {
        channel,
        own: take_end(&mut sources),
        sources,
    };
    (inputs, outputs.into_iter().map(sum).collect())
}
