// SPDX-License-Identifier: GPL-2.0

//! Numbers, times and lists, and the range that each key allows.

use super::{Named, Set};
use core::{fmt, ops::RangeInclusive};

pub(super) const THREADS: RangeInclusive<u64> = 1..=4096;
pub(super) const LOCKS: RangeInclusive<u64> = 1..=65536;
pub(super) const PER_TXN: RangeInclusive<u64> = 1..=super::MAX_PER_TXN as u64;
pub(super) const HOLD_NS: RangeInclusive<u64> = 0..=10 * MS;
pub(super) const THINK_NS: RangeInclusive<u64> = 0..=SECOND;
pub(super) const SEED: RangeInclusive<u64> = 0..=u64::MAX;
pub(super) const TIME: RangeInclusive<Time> = Time(MS)..=Time(7 * DAY);
pub(super) const STALL: RangeInclusive<Time> = Time(100 * MS)..=Time(3600 * SECOND);

/// A millisecond, in nanoseconds.
pub(crate) const MS: u64 = 1_000_000;
/// A second, in nanoseconds.
pub(crate) const SECOND: u64 = 1000 * MS;
const DAY: u64 = 24 * 3600 * SECOND;

const UNITS: [(&str, u64); 5] = [
    ("d", DAY),
    ("h", 3600 * SECOND),
    ("m", 60 * SECOND),
    ("s", SECOND),
    ("ms", MS),
];

/// Decimal digits and nothing else.
pub(super) fn number(text: &str, range: RangeInclusive<u64>) -> Option<u64> {
    let digits = text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|n| digits && range.contains(n))
}

pub(super) fn is(text: &str, word: &str) -> bool {
    text.eq_ignore_ascii_case(word)
}

pub(super) fn switch(text: &str) -> Option<bool> {
    (is(text, "on") || is(text, "off")).then_some(is(text, "on"))
}

/// A comma list of names, or `all`.
pub(super) fn set<T: Named>(text: &str, all: Set<T>) -> Option<Set<T>> {
    if is(text, "all") {
        return Some(all);
    }
    text.split(',')
        .try_fold(Set::EMPTY, |set, word| Some(set.with(T::find(word)?)))
}

/// A whole number of milliseconds, held as nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Time(pub(crate) u64);

impl Time {
    pub(super) fn parse(text: &str, range: RangeInclusive<Self>) -> Option<Self> {
        let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let unit = match &text[digits.len()..] {
            "" => SECOND,
            suffix => UNITS.iter().find(|(name, _)| is(suffix, name))?.1,
        };
        let time = Self(number(digits, 0..=u64::MAX)?.checked_mul(unit)?);
        range.contains(&time).then_some(time)
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Checked, because objtool does not know that a division's panic never returns.
        let exact = |(name, unit)| {
            let count = self.0.checked_div(unit)?;
            (count * unit == self.0).then_some((count, name))
        };
        let (count, name) = (UNITS.into_iter().find_map(exact)).unwrap_or((self.0 / MS, "ms"));
        write!(f, "{count}{name}")
    }
}
