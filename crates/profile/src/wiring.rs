//! The routes that a rig's roles ask for, bass management included.

use crate::settings::system::{BassRouting, Slope};
use crate::{Inputs, OutputId, Rig, Role, Route, Side};
use lineal_signal::units::gain_from_db;
use lineal_signal::{Band, BandKind};
use std::f64::consts::FRAC_1_SQRT_2;

/// The LFE is recorded 10 dB low, and reaches to 120 Hz (ITU-R BS.775).
pub const LFE_GAIN_DB: f64 = 10.0;
pub const LFE_TOP_HZ: f64 = 120.0;
/// Until the loudspeakers have been measured.
pub const USUAL_CROSSOVER_HZ: f64 = 80.0;

/// One side of a Linkwitz-Riley crossover: `kind` is a low- or a high-pass.
pub fn linkwitz_riley(kind: BandKind, frequency_hz: f64, slope: Slope) -> Vec<Band> {
    let qs: &[f64] = match slope {
        Slope::Unchanged => &[],
        Slope::Db12 => &[0.5],
        Slope::Db24 => &[FRAC_1_SQRT_2; 2],
        Slope::Db48 => &[0.541_196_1, 1.306_563, 0.541_196_1, 1.306_563],
    };
    qs.iter().map(|&q| Band::new(kind, frequency_hz, 0.0, q)).collect()
}

/// Routes that bring every input to these outputs, so that none is lost.
pub fn routes(rig: &Rig, played: &[OutputId], bass: BassRouting) -> Vec<Route> {
    let with_role = |roles: &[Role]| -> Vec<OutputId> {
        let fits = rig.outputs.iter().filter(|o| played.contains(&o.id) && roles.contains(&o.role));
        fits.map(|output| output.id).collect()
    };
    let (inputs, subwoofers) = (rig.inputs, with_role(&[Role::Subwoofer]));
    let mut routes = to_loudspeakers(inputs, &with_role(&[Role::Main, Role::Way]), rig);
    if let Some(lfe) = inputs.lfe().filter(|_| subwoofers.is_empty()) {
        let front: Vec<_> = routes.iter().filter(|r| r.input < 2).map(|r| r.output).collect();
        routes.extend(front.into_iter().map(|output| lfe_route(lfe, output, 0.5)));
    }
    routes.extend(to_loudspeakers(inputs, &with_role(&[Role::Headphones]), rig));
    for output in with_role(&[Role::Fill, Role::Delay]) {
        let front = inputs.count().min(2);
        routes.extend((0..front).map(|input| Route::new(input, output, 1.0 / front as f64)));
    }
    routes.extend(to_subwoofers(inputs, &subwoofers, bass));
    routes.sort_by_key(|route| (rig.channel_of(route.output), route.input));
    routes
}

fn lfe_route(input: usize, output: OutputId, share: f64) -> Route {
    let bands = linkwitz_riley(BandKind::LowPass, LFE_TOP_HZ, Slope::Db24);
    Route { bands, ..Route::new(input, output, share * gain_from_db(LFE_GAIN_DB)) }
}

/// Loudspeakers take the inputs in order. Ways are shared out evenly, each input's in a row.
fn to_loudspeakers(inputs: Inputs, outputs: &[OutputId], rig: &Rig) -> Vec<Route> {
    let sources: Vec<usize> = inputs.full_range().collect();
    let is_way = |id: &OutputId| rig.outputs.iter().any(|o| o.id == *id && o.role == Role::Way);
    let ways = outputs.iter().filter(|id| is_way(id)).count();
    let left_for_ways = sources.len().saturating_sub(outputs.len() - ways).max(1);
    let ways_each = ways.div_ceil(left_for_ways).max(2);
    let mut loudspeakers: Vec<Vec<OutputId>> = Vec::new();
    for id in outputs {
        match loudspeakers.last_mut() {
            Some(last) if is_way(id) && is_way(&last[0]) && last.len() < ways_each => {
                last.push(*id)
            }
            _ => loudspeakers.push(vec![*id]),
        }
    }
    let count = loudspeakers.len();
    if sources.is_empty() {
        return Vec::new();
    }
    let own = (0..count).map(|index| (sources[index % sources.len()], index, 1.0));
    // An input with no loudspeaker of its own is mixed into the front, 3 dB down.
    let mixed_down = sources.iter().skip(count).flat_map(|&input| {
        let takes = move |&index: &usize| match inputs.side(input) {
            _ if count == 1 => true,
            Some(side) => inputs.side(index) == Some(side),
            None => !inputs.positions().is_empty(),
        };
        let gain = if count == 1 && input == 1 { 1.0 } else { FRAC_1_SQRT_2 };
        (0..count.min(2)).filter(takes).map(move |index| (input, index, gain))
    });
    let to_ways = |(input, index, gain): (usize, usize, f64)| {
        loudspeakers[index].iter().map(move |&output| Route::new(input, output, gain))
    };
    own.chain(mixed_down).flat_map(to_ways).collect()
}

/// By side, the subwoofers are left and right in turn, and share what has no side.
fn to_subwoofers(inputs: Inputs, subwoofers: &[OutputId], bass: BassRouting) -> Vec<Route> {
    let by_side = bass == BassRouting::BySide && subwoofers.len() > 1 && inputs.side(0).is_some();
    let mut routes = Vec::new();
    for (&output, side) in subwoofers.iter().zip([Side::Left, Side::Right].into_iter().cycle()) {
        for input in 0..inputs.count() {
            let share = match inputs.side(input) {
                _ if !by_side => 1.0,
                None => 0.5,
                Some(own) if own == side => 1.0,
                Some(_) => continue,
            };
            routes.push(if inputs.lfe() == Some(input) {
                lfe_route(input, output, share)
            } else {
                Route::new(input, output, share)
            });
        }
    }
    routes
}
