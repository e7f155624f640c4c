//! The bus layouts that a host may choose, and what its names for their channels mean.

use lineal_profile::{Channels, Inputs, Profile, Role, Route};
use nice_plug::prelude::*;

const ONE_MICROPHONE: &[NonZeroU32] = &[new_nonzero_u32(1)];
const FOUR_MICROPHONES: &[NonZeroU32] = &[new_nonzero_u32(4)];

const fn layout(
    [inputs, outputs]: [u32; 2],
    sidechain: &'static [NonZeroU32],
    name: &'static str,
) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(inputs),
        main_output_channels: NonZeroU32::new(outputs),
        aux_input_ports: sidechain,
        aux_output_ports: &[],
        names: PortNames {
            layout: Some(name),
            aux_inputs: &["Microphone"],
            ..PortNames::const_default()
        },
    }
}

macro_rules! layouts {
    (
        square: $($square:literal)*;
        $($name:literal $inputs:literal to $($outputs:literal)*;)*
        four microphones: $($few_inputs:literal to $few_outputs:literal),*
    ) => {
        &[
            layout([2, 2], ONE_MICROPHONE, "Stereo"),
            layout([1, 1], ONE_MICROPHONE, "Mono"),
            $(layout([$square; 2], ONE_MICROPHONE, concat!($square, " channels")),)*
            $($(layout([$inputs, $outputs], ONE_MICROPHONE, concat!($name, " to ", $outputs, " outputs")),)*)*
            $(layout(
                [$few_inputs, $few_outputs],
                FOUR_MICROPHONES,
                concat!($few_inputs, " in, ", $few_outputs, " out, 4 microphones"),
            ),)*
        ]
    };
}

/// The first is the default. CLAP hosts store the index, so new ones go last.
pub const LAYOUTS: &[AudioIOLayout] = layouts! {
    square: 3 4 5 6 7 8 9 10 11 12 13 14 15 16;
    "Stereo" 2 to 3 4 5 6 7 8 9 10 11 12 13 14 15 16;
    "Quad" 4 to 4 5 6 8;
    "5.1" 6 to 6 7 8 9 10;
    "7.1" 8 to 8 9 10 11 12;
    "7.1.4" 12 to 12 13 14 15 16;
    four microphones: 1 to 1, 2 to 2, 2 to 3, 2 to 4, 2 to 6, 2 to 8, 2 to 16, 4 to 4, 6 to 6, 8 to 8, 16 to 16
};

pub fn channels(layout: &AudioIOLayout) -> Channels {
    let count = |channels: Option<NonZeroU32>| channels.map_or(0, NonZeroU32::get) as usize;
    Channels {
        inputs: count(layout.main_input_channels),
        outputs: count(layout.main_output_channels),
    }
}

/// VST3's speakers by their bit, which is also their order in a bus (vstspeaker.h).
const SPEAKERS: [&str; 19] = [
    "Left",
    "Right",
    "Centre",
    "Sub",
    "Rear left",
    "Rear right",
    "Left centre",
    "Right centre",
    "Rear centre",
    "Side left",
    "Side right",
    "Top",
    "Top front left",
    "Top front centre",
    "Top front right",
    "Top rear left",
    "Top rear centre",
    "Top rear right",
    "Sub 2",
];
const LFE_BITS: [usize; 2] = [3, 18];
const ARRANGEMENTS: [(Inputs, u64); 6] = [
    (Inputs::Mono, 0x80000),
    (Inputs::Stereo, 0x3),
    (Inputs::Quad, 0x33),
    (Inputs::Surround51, 0x3f),
    (Inputs::Surround71, 0x63f),
    (Inputs::Surround714, 0x2d63f),
];

/// What the host says that its channels are, where it says more than mono or stereo: by VST3
/// speaker arrangements for the input and the output, or else by the layout's name.
fn described_system(
    layout: &AudioIOLayout,
    arrangements: Option<[u64; 2]>,
) -> Option<(Inputs, Vec<(&'static str, Role)>)> {
    let named = || {
        let (name, channels) = (layout.names.layout?.split_once(" to ")?.0, channels(layout));
        let found = ARRANGEMENTS
            .iter()
            .find(|own| name.parse().is_ok_and(|inputs: Inputs| inputs == own.0));
        found.filter(|_| channels.inputs == channels.outputs).map(|own| [own.1; 2])
    };
    let [input, output] = arrangements.or_else(named)?;
    // Hosts that know no layout number their channels from the first bit, which only looks like one.
    let is_numbered = output & output.wrapping_add(1) == 0 && output != 0x3f;
    if is_numbered || output >> SPEAKERS.len() != 0 {
        return None;
    }
    let inputs = ARRANGEMENTS.iter().find(|own| own.1 == input).map(|own| own.0);
    let speaker = |bit: usize| {
        (SPEAKERS[bit], if LFE_BITS.contains(&bit) { Role::Subwoofer } else { Role::Main })
    };
    let outputs = (0..SPEAKERS.len()).filter(|bit| output >> bit & 1 == 1).map(speaker).collect();
    Some((inputs.unwrap_or(Inputs::Discrete(input.count_ones() as usize)), outputs))
}

/// For an instance with no state: the host's loudspeakers by name and role. Each channel passes
/// untouched until it is tuned, as the user may have bass management already.
pub fn first_profile(layout: &AudioIOLayout, arrangements: Option<[u64; 2]>) -> Profile {
    let Some((inputs, outputs)) = described_system(layout, arrangements) else {
        return Profile::default();
    };
    let mut profile = Profile::of_system(inputs, &outputs);
    let straight = profile.rig.outputs.iter().take(inputs.count()).enumerate();
    let routes = straight.map(|(input, output)| Route::new(input, output.id, 1.0)).collect();
    let setup = profile.setup_mut();
    setup.routes = routes;
    setup.feeds.values_mut().for_each(|feed| feed.alignment.crossover.clear());
    profile
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn roles_come_from_the_arrangement_or_the_name_and_never_from_a_count() {
        let described = |input, output| described_system(&LAYOUTS[0], Some([input, output]));
        let (inputs, outputs) = described(0x3, 0xb).unwrap();
        assert_eq!(inputs, Inputs::Stereo);
        assert_eq!(
            outputs,
            [("Left", Role::Main), ("Right", Role::Main), ("Sub", Role::Subwoofer)]
        );
        let (inputs, outputs) = described(0x63f, 0x63f).unwrap();
        assert_eq!(
            (inputs, outputs[3].1, outputs[7].0),
            (Inputs::Surround71, Role::Subwoofer, "Side right")
        );
        assert_eq!(described(0x33, 0x33).unwrap().1[3], ("Rear right", Role::Main));
        assert!([0x3, 0x7, 0xf, 0xff, 0x80000].iter().all(|&own| described(own, own).is_none()));
        let named = LAYOUTS.iter().filter_map(|layout| described_system(layout, None));
        let counts: Vec<_> =
            named.map(|(inputs, outputs)| (inputs.count(), outputs.len())).collect();
        assert_eq!(counts, [(4, 4), (6, 6), (8, 8), (12, 12)]);
    }
}
