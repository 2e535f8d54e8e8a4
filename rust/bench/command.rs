// SPDX-License-Identifier: GPL-2.0

//! What to measure, as written to `run`.

use crate::case::{Case, CASES};
use core::fmt;
use core::ops::RangeInclusive;

struct Key {
    name: &'static str,
    range: RangeInclusive<u32>,
    default: u32,
}

const fn key(name: &'static str, range: RangeInclusive<u32>, default: u32) -> Key {
    Key {
        name,
        range,
        default,
    }
}

const KEYS: [Key; 5] = [
    key("threads", 1..=1024, 1),
    key("pairs", 21..=1001, 41),
    key("window_ms", 1..=1000, 20),
    key("hold_ns", 0..=10_000, 0),
    key("think_ns", 0..=10_000, 0),
];

#[derive(Clone, Copy)]
pub(crate) struct Command {
    pub(crate) case: &'static Case,
    pub(crate) threads: u32,
    pub(crate) pairs: u32,
    pub(crate) window_ms: u32,
    pub(crate) hold_ns: u32,
    pub(crate) think_ns: u32,
}

impl Command {
    /// Reads `key=value` words. An error is the word that is wrong or given twice.
    pub(crate) fn parse(text: &str) -> Result<Self, &str> {
        let (mut case, mut values) = (None, [None; KEYS.len()]);
        for word in text.split_whitespace() {
            let (name, value) = word.split_once('=').ok_or(word)?;
            let repeated = if name == "case" {
                let named = CASES.iter().find(|case| case.name == value);
                case.replace(named.ok_or(word)?).is_some()
            } else {
                let index = KEYS.iter().position(|key| key.name == name).ok_or(word)?;
                let number = value.parse().ok().filter(|n| KEYS[index].range.contains(n));
                values[index].replace(number.ok_or(word)?).is_some()
            };
            if repeated {
                return Err(word);
            }
        }
        let [threads, pairs, window_ms, hold_ns, think_ns] =
            core::array::from_fn(|index| values[index].unwrap_or(KEYS[index].default));
        Ok(Self {
            case: case.ok_or("case=")?,
            threads,
            pairs,
            window_ms,
            hold_ns,
            think_ns,
        })
    }
}

/// Every key, with what it allows.
pub(crate) struct Help;

impl fmt::Display for Help {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("case:")?;
        CASES
            .iter()
            .try_for_each(|case| write!(f, " {}", case.name))?;
        KEYS.iter().try_for_each(|key| {
            let (least, most) = (key.range.start(), key.range.end());
            write!(
                f,
                "; {}: {least} to {most}, default {}",
                key.name, key.default
            )
        })
    }
}
