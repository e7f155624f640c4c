//! A graph's filters, ready to run: one for each channel, or links from inputs to outputs.

use crate::chunk::{CHUNK_FRAMES, Chunk};
use crate::delay::Delay;
use crate::kernels::{Cascade, FirMatrix, PartitionCache, Path};
use lineal_profile::Channels;
use lineal_profile::graph::{Filter, Link};
use lineal_signal::band;

pub(super) struct Filters {
    bands: Cascade,
    fir: FirMatrix,
    delays: Vec<Delay>,
    gains: Vec<f32>,
}

impl Filters {
    pub fn new(filters: &[Filter], rate_hz: f64, cache: &mut PartitionCache) -> Self {
        let sections: Vec<_> =
            filters.iter().map(|own| band::sections(&own.bands, rate_hz)).collect();
        let path = |(channel, filter): (usize, &Filter)| {
            Some(Path { input: channel, output: channel, fir: filter.fir.clone()? })
        };
        let paths: Vec<Path> = filters.iter().enumerate().filter_map(path).collect();
        Self {
            bands: Cascade::new(&sections),
            fir: FirMatrix::cached(filters.len(), &paths, cache),
            delays: filters.iter().map(|filter| Delay::new(filter.delay_frames)).collect(),
            gains: filters.iter().map(|filter| filter.gain as f32).collect(),
        }
    }

    pub fn reset(&mut self) {
        self.bands.reset();
        self.fir.reset();
        self.delays.iter_mut().for_each(Delay::reset);
    }

    pub fn process(&mut self, chunk: &mut Chunk) {
        chunk.apply(|channels| {
            self.bands.process(channels);
            self.fir.process(channels);
        });
        for ((samples, delay), &gain) in chunk.channels_mut().zip(&mut self.delays).zip(&self.gains)
        {
            delay.process(samples);
            if gain != 1.0 {
                samples.iter_mut().for_each(|sample| *sample *= gain);
            }
        }
    }
}

struct Route {
    input: usize,
    output: usize,
    gain: f32,
    bands: Option<Cascade>,
}

pub(super) struct Mixer {
    routes: Vec<Route>,
    matrix: FirMatrix,
    /// The outputs that the matrix feeds, each with its gain.
    matrix_outputs: Vec<(usize, f32)>,
    /// The matrix works in place, so on as many channels as either side has.
    work: Chunk,
}

impl Mixer {
    /// Links with an FIR filter have no bands, and those to one output have one gain.
    pub fn new(
        links: &[Link],
        channels: Channels,
        rate_hz: f64,
        cache: &mut PartitionCache,
    ) -> Self {
        let (mut routes, mut paths, mut matrix_outputs) = (Vec::new(), Vec::new(), Vec::new());
        for &Link { input, output, ref filter } in links {
            let gain = filter.gain as f32;
            if let Some(fir) = filter.fir.clone() {
                paths.push(Path { input, output, fir });
                matrix_outputs.push((output, gain));
            } else {
                let sections = band::sections(&filter.bands, rate_hz);
                let bands = (!sections.is_empty()).then(|| Cascade::new(&[sections]));
                routes.push(Route { input, output, gain, bands });
            }
        }
        matrix_outputs.sort_by_key(|&(output, _)| output);
        matrix_outputs.dedup();
        let width = if paths.is_empty() { 0 } else { channels.inputs.max(channels.outputs) };
        let matrix = FirMatrix::cached(width, &paths, cache);
        Self { routes, matrix, matrix_outputs, work: Chunk::new(width) }
    }

    pub fn reset(&mut self) {
        self.matrix.reset();
        self.routes.iter_mut().filter_map(|route| route.bands.as_mut()).for_each(Cascade::reset);
    }

    pub fn process(&mut self, inputs: &Chunk, outputs: &mut Chunk) {
        outputs.clear(inputs.frames());
        let mut add = |output: usize, samples: &[f32], gain: f32| {
            let sums = outputs.channel_mut(output).iter_mut();
            sums.zip(samples).for_each(|(sum, sample)| *sum += gain * sample);
        };
        for Route { input, output, gain, bands } in &mut self.routes {
            let Some(bands) = bands else {
                add(*output, inputs.channel(*input), *gain);
                continue;
            };
            let filtered = &mut [0.0; CHUNK_FRAMES][..inputs.frames()];
            filtered.copy_from_slice(inputs.channel(*input));
            bands.process(&mut [&mut *filtered]);
            add(*output, filtered, *gain);
        }
        self.work.copy_from(inputs);
        self.work.apply(|channels| self.matrix.process(channels));
        for &(output, gain) in &self.matrix_outputs {
            add(output, self.work.channel(output), gain);
        }
    }
}
