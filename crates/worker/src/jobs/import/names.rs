//! Reads a loudspeaker and a seat from what a measurement is called, such as "FL seat 2" or "sub1_p3".

use std::ops::Range;

/// What a name says. Numbers count from 1, as people write them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Hints {
    /// The loudspeaker, in one spelling: "left", "left surround", "sub".
    pub loudspeaker: Option<String>,
    /// What tells a subwoofer from the others: "2", "b", or "1 s" for "Sub1S".
    pub tag: Option<String>,
    pub seat: Option<usize>,
    /// Several loudspeakers at once, or one driver: no loudspeaker's own response.
    pub is_sum_or_part: bool,
}

impl Hints {
    /// Of the subwoofer, where its tag is a number or a letter.
    pub fn number(&self) -> Option<usize> {
        match self.tag.as_deref()?.as_bytes() {
            &[letter @ b'a'..=b'h'] => Some(usize::from(letter - b'a') + 1),
            _ => small_number(self.tag.as_deref()?),
        }
    }
}

const SEAT_WORDS: &[&str] = &["seat", "position", "pos", "p", "s", "mic", "m", "point", "lp"];
/// Seats by their place, in their order: the main listening position, the left one, and so on.
const PLACES: [&[&str]; 5] = [
    &["mlp", "middle", "centre", "center", "main"],
    &["llp", "left"],
    &["rlp", "right"],
    &["flp", "front"],
    &["blp", "back", "rear"],
];
const SUM_WORDS: &[&str] = &["plus", "both", "sum", "summed", "lr", "average", "avg"];
const PART_WORDS: &[&str] = &["tweeter", "woofer", "midrange", "port"];
/// Longer dates and rates are no seats.
const LARGEST_NUMBER: usize = 32;

/// Lower-case runs of letters or of digits. "FrontLeft2" is three words.
pub(super) fn words(name: &str) -> Vec<String> {
    let (mut words, mut previous) = (Vec::<String>::new(), ' ');
    for letter in name.chars() {
        let begins = !previous.is_alphanumeric()
            || previous.is_numeric() != letter.is_numeric()
            || (previous.is_lowercase() && letter.is_uppercase());
        match words.last_mut() {
            _ if !letter.is_alphanumeric() => {}
            Some(word) if !begins => word.extend(letter.to_lowercase()),
            _ => words.push(letter.to_lowercase().collect()),
        }
        previous = letter;
    }
    words
}

/// The side and the place that a word stands for.
fn meaning(word: &str) -> (Option<&'static str>, Option<&'static str>) {
    let side = match word {
        "l" | "left" | "fl" | "lf" | "sl" | "ls" | "bl" | "lb" | "rl" | "lrs" | "sbl" => "left",
        "r" | "right" | "fr" | "rf" | "sr" | "rs" | "br" | "rb" | "rr" | "rrs" | "sbr" => "right",
        "c" | "fc" | "centre" | "center" => "centre",
        _ => "",
    };
    let place = match word {
        "sub" | "subs" | "subwoofer" | "sw" | "lfe" => "sub",
        "sl" | "ls" | "sr" | "rs" | "surround" | "side" => "surround",
        "bl" | "lb" | "rl" | "lrs" | "sbl" | "br" | "rb" | "rr" | "rrs" | "sbr" => "back",
        "back" | "rear" => "back",
        _ => "",
    };
    [side, place].map(|word| Some(word).filter(|word| !word.is_empty())).into()
}

fn small_number(word: &str) -> Option<usize> {
    word.parse().ok().filter(|number| (1..=LARGEST_NUMBER).contains(number))
}

/// Where the words are that are joined to a subwoofer's, or else the number or letter after it.
fn tag_words(name: &str, all: &[String], sub_at: usize) -> Range<usize> {
    let mut ends = name.split([' ', '_', '-', ',', ':', '(']).scan(0, |end, token| {
        *end += words(token).len();
        Some(*end)
    });
    let joined_end = ends.find(|&end| end > sub_at).unwrap_or(0);
    let is_number = |at: usize| all.get(at).is_some_and(|word| small_number(word).is_some());
    let is_tag = |&at: &usize| {
        let is_seat = SEAT_WORDS.contains(&all[at].as_str()) && at + 1 < joined_end;
        let is_letter = all[at].len() == 1 && meaning(&all[at]).0.is_none();
        is_number(at) || is_letter && !(is_seat && is_number(at + 1))
    };
    let start = sub_at + 1;
    let names_seat = all.get(start).is_some_and(|word| SEAT_WORDS.contains(&word.as_str()));
    let end = if joined_end > start || names_seat { joined_end } else { all.len().min(start + 1) };
    start..start + (start..end).take_while(is_tag).count()
}

/// The seat that a place stands for, and where that word is. Most places could be a loudspeaker's
/// too, so they count only beside "seat", or where the loudspeaker is known without them.
fn placed_seat(words: &[String], is_known: bool) -> Option<(usize, usize)> {
    let seat_at = |at: usize| {
        let is_beside_seat = |&near: &usize| {
            words.get(near).is_some_and(|word| ["seat", "position", "pos"].contains(&word.as_str()))
                && words.get(near + 1).is_none_or(|next| small_number(next).is_none())
        };
        let is_plain = is_known
            || words[at].ends_with("lp")
            || [at.wrapping_sub(1), at + 1].iter().any(is_beside_seat);
        let seat = PLACES.iter().position(|own| own.contains(&words[at].as_str()))?;
        is_plain.then_some((seat + 1, at))
    };
    (0..words.len()).rev().find_map(seat_at)
}

pub(super) fn hints(name: &str) -> Hints {
    let mut words = words(name);
    let sub_at = words.iter().position(|word| meaning(word).1 == Some("sub"));
    let tagged = sub_at.map_or(0..0, |at| tag_words(name, &words, at));
    let tag = Some(words.drain(tagged).collect::<Vec<_>>().join(" ")).filter(|own| !own.is_empty());
    let placed = placed_seat(&words, tag.is_some());
    placed.iter().for_each(|&(_, at)| words[at].clear());
    let number_at = |index: usize| small_number(words.get(index)?);
    let is_seat = |index: &usize| {
        SEAT_WORDS.contains(&words[*index].as_str()) && number_at(index + 1).is_some()
    };
    let named_seat = (0..words.len()).find(is_seat).and_then(|index| number_at(index + 1));
    let side = words.iter().find_map(|word| meaning(word).0);
    let place = words.iter().find_map(|word| meaning(word).1);
    // A number beside another is part of a date or a time.
    let is_numeric = |index: usize| words.get(index).is_some_and(|w| w.parse::<u64>().is_ok());
    let stands_alone =
        |&index: &usize| !is_numeric(index.wrapping_sub(1)) && !is_numeric(index + 1);
    let bare_seat = (0..words.len()).rev().filter(stands_alone).find_map(number_at);
    let has = |wanted: &[&str]| words.iter().any(|word| wanted.contains(&word.as_str()));
    // "L + sub" is a sum, and "L +3 dB" is not.
    let is_added = |rest: &str| rest.trim_start().starts_with(char::is_alphabetic);
    let parts: Vec<&str> = side.into_iter().chain(place).collect();
    Hints {
        loudspeaker: (!parts.is_empty()).then(|| parts.join(" ")),
        tag,
        seat: named_seat.or(placed.map(|own| own.0)).or(bare_seat),
        is_sum_or_part: name.split(['+', '&']).skip(1).any(is_added)
            || has(SUM_WORDS)
            || has(PART_WORDS) && sub_at.is_none(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn loudspeakers_and_seats_are_read_from_the_usual_names() {
        for (name, loudspeaker, tag, seat) in [
            ("L", Some("left"), None, None),
            ("right_3", Some("right"), None, Some(3)),
            ("FrontLeftPos2", Some("left"), None, Some(2)),
            ("seat 4 - FR", Some("right"), None, Some(4)),
            ("SL MLP", Some("left surround"), None, Some(1)),
            ("sub2_p5", Some("sub"), Some("2"), Some(5)),
            ("Sub 1 3", Some("sub"), Some("1"), Some(3)),
            ("Sub1Pos2", Some("sub"), Some("1"), Some(2)),
            ("sub p2", Some("sub"), None, Some(2)),
            ("Sub B right", Some("sub"), Some("b"), Some(3)),
            ("RLP - Sub1.5", Some("sub"), Some("1 5"), Some(3)),
            ("LLP - Sub1S", Some("sub"), Some("1 s"), Some(2)),
            ("left sub", Some("left sub"), None, None),
            ("R, left seat", Some("right"), None, Some(2)),
            ("left seat 3", Some("left"), None, Some(3)),
            ("L 2024-03-12", Some("left"), None, None),
            ("Center 48000 Hz", Some("centre"), None, None),
            ("living room", None, None, None),
        ] {
            let [loudspeaker, tag] = [loudspeaker, tag].map(|own| own.map(String::from));
            assert_eq!(
                hints(name),
                Hints { loudspeaker, tag, seat, is_sum_or_part: false },
                "{name}"
            );
        }
        for name in ["MLP - Sub1.5 + Sub1S", "MLP: A plus B", "L+R", "left tweeter"] {
            assert!(hints(name).is_sum_or_part, "{name}");
        }
        assert!(!hints("L +3 dB").is_sum_or_part && !hints("SubWoofer").is_sum_or_part);
    }
}
