//! The layout of the programme's channels.

use lineal_signal::{Error, Result};
use serde::{Deserialize, Serialize};
use std::{fmt, str::FromStr};

/// Of inputs, and of outputs.
pub const MAX_CHANNELS: usize = 16;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Inputs {
    /// As many as the host has. The rig's one output, if it has one, stands for each of them.
    #[default]
    EachChannel,
    Mono,
    Stereo,
    Quad,
    #[serde(rename = "5.1")]
    Surround51,
    #[serde(rename = "7.1")]
    Surround71,
    #[serde(rename = "7.1.4")]
    Surround714,
    /// Channels with no place of their own. A host's further channels pass through.
    Discrete(usize),
}

/// Where an input is meant to be heard from, in the order of a WAV file's channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Position {
    Left,
    Right,
    Centre,
    Lfe,
    RearLeft,
    RearRight,
    SideLeft,
    SideRight,
    TopFrontLeft,
    TopFrontRight,
    TopRearLeft,
    TopRearRight,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Position {
    const ALL: [Self; 12] = {
        use Position::*;
        [
            Left,
            Right,
            Centre,
            Lfe,
            RearLeft,
            RearRight,
            SideLeft,
            SideRight,
            TopFrontLeft,
            TopFrontRight,
            TopRearLeft,
            TopRearRight,
        ]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Left => "Left",
            Self::Right => "Right",
            Self::Centre => "Centre",
            Self::Lfe => "LFE",
            Self::RearLeft => "Rear left",
            Self::RearRight => "Rear right",
            Self::SideLeft => "Side left",
            Self::SideRight => "Side right",
            Self::TopFrontLeft => "Top front left",
            Self::TopFrontRight => "Top front right",
            Self::TopRearLeft => "Top rear left",
            Self::TopRearRight => "Top rear right",
        }
    }

    pub fn side(self) -> Option<Side> {
        use Position::*;
        match self {
            Centre | Lfe => None,
            Left | RearLeft | SideLeft | TopFrontLeft | TopRearLeft => Some(Side::Left),
            Right | RearRight | SideRight | TopFrontRight | TopRearRight => Some(Side::Right),
        }
    }
}

impl Inputs {
    pub const NAMED: [Self; 6] = [
        Self::Mono,
        Self::Stereo,
        Self::Quad,
        Self::Surround51,
        Self::Surround71,
        Self::Surround714,
    ];

    /// The layout that so many main loudspeakers play.
    pub fn for_mains(count: usize) -> Self {
        let fits = |inputs: &Self| inputs.full_range().count() == count.max(1);
        Self::NAMED.into_iter().find(fits).unwrap_or(Self::Discrete(count))
    }

    pub fn count(self) -> usize {
        match self {
            Self::EachChannel => 1,
            Self::Discrete(count) => count,
            named => named.positions().len(),
        }
    }

    /// Empty where the channels have no place. Two discrete ones count as left and right.
    pub fn positions(self) -> &'static [Position] {
        use Position::*;
        match self {
            Self::Mono => &[Centre],
            Self::Stereo | Self::Discrete(2) => &[Left, Right],
            Self::Quad => &[Left, Right, RearLeft, RearRight],
            Self::Surround51 => &Position::ALL[..6],
            Self::Surround71 => &Position::ALL[..8],
            Self::Surround714 => &Position::ALL,
            Self::EachChannel | Self::Discrete(_) => &[],
        }
    }

    pub fn lfe(self) -> Option<usize> {
        self.positions().iter().position(|&position| position == Position::Lfe)
    }

    /// Every input but the LFE.
    pub fn full_range(self) -> impl Iterator<Item = usize> + Clone {
        (0..self.count()).filter(move |&input| Some(input) != self.lfe())
    }

    pub fn side(self, input: usize) -> Option<Side> {
        self.positions().get(input).and_then(|position| position.side())
    }

    /// What an input is called, and its loudspeaker until the user names that.
    pub fn name(self, input: usize) -> String {
        match self.positions().get(input) {
            _ if self.count() == 1 && input == 0 => "Loudspeaker".into(),
            Some(position) => position.name().into(),
            None => format!("Channel {}", input + 1),
        }
    }
}

impl fmt::Display for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::EachChannel => "each channel",
            Self::Mono => "mono",
            Self::Stereo => "stereo",
            Self::Quad => "quad",
            Self::Surround51 => "5.1",
            Self::Surround71 => "7.1",
            Self::Surround714 => "7.1.4",
            Self::Discrete(count) => return write!(f, "{count} discrete"),
        })
    }
}

/// A layout's name, or a number of discrete channels.
impl FromStr for Inputs {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = Self::NAMED.into_iter().find(|own| own.to_string().eq_ignore_ascii_case(text));
        let count = text.parse().ok().filter(|count| (1..=MAX_CHANNELS).contains(count));
        named.or(count.map(Self::Discrete)).ok_or_else(|| {
            Error::invalid(format!(
                "The inputs are mono, stereo, quad, 5.1, 7.1, 7.1.4, or a number up to {MAX_CHANNELS}."
            ))
        })
    }
}
