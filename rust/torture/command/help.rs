// SPDX-License-Identifier: GPL-2.0

//! What each key means and allows, and why a command was refused.

use super::{goals::MAX_GOALS, values::*, *};
use core::{fmt, ops::RangeInclusive};

/// Why a command was refused.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Refusal<'a> {
    TooLong(usize),
    Utf16,
    /// A byte and its offset.
    Binary(u8, usize),
    NotAPair(&'a str),
    UnknownKey(&'a str),
    /// A key and its two values.
    Repeated(Key, &'a str, &'a str),
    BadValue(Key, &'a str),
    NoLock,
    /// A key, a word of its value, and what that word needs.
    Misfit(Key, &'static str, &'static str),
    /// A key, its value, and what other keys allow it to be.
    Conflict(Key, u64, &'static str),
}

impl fmt::Display for Refusal<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = every::<Key>();
        match *self {
            Self::TooLong(size) => {
                write!(f, "the command has {size} bytes; the most is {MAX_BYTES}")
            }
            Self::Utf16 => write!(f, "the command is UTF-16; save it as UTF-8 or ASCII"),
            Self::Binary(byte, at) => write!(
                f,
                "binary byte {byte:#04x} at offset {at}; a command is UTF-8 or ASCII text"
            ),
            Self::NotAPair(word) => write!(
                f,
                "\"{}\" is not key=value; put no space around = or in a list",
                Shown(word)
            ),
            Self::UnknownKey(word) => write!(f, "{}: unknown key; allowed: {keys}", Shown(word)),
            Self::Repeated(key, first, second) => write!(
                f,
                "{key} is given twice, as \"{}\" and \"{}\"; give each key once",
                Shown(first),
                Shown(second)
            ),
            Self::BadValue(key, "") => write!(f, "{key}= is empty; allowed: {}", Allowed(key)),
            Self::BadValue(key, value) => {
                write!(
                    f,
                    "{key}={}: bad value; allowed: {}",
                    Shown(value),
                    Allowed(key)
                )
            }
            Self::NoLock => write!(f, "lock= is missing; allowed: {}", Allowed(Key::Lock)),
            Self::Misfit(key, word, need) => {
                write!(f, "{key}={word} does not fit: it needs {need}")
            }
            Self::Conflict(key, value, allowed) => write!(f, "{key}={value}: allowed: {allowed}"),
        }
    }
}

/// A user's text, made short and printable.
struct Shown<'a>(&'a str);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut rest = self.0.chars();
        rest.by_ref().take(160).try_for_each(|c| match c {
            ' '..='~' => write!(f, "{c}"),
            _ => write!(f, "<U+{:04X}>", u32::from(c)),
        })?;
        f.write_str(rest.next().map_or("", |_| "..."))
    }
}

fn every<T: Named>() -> Set<T> {
    Set::of(|_| true)
}

/// The values that a key takes.
struct Allowed(Key);

impl fmt::Display for Allowed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut range = |r: RangeInclusive<u64>| write!(f, "{} to {}", r.start(), r.end());
        match self.0 {
            Key::Threads => range(THREADS),
            Key::Locks => range(LOCKS),
            Key::PerTxn => range(PER_TXN),
            Key::HoldNs => range(HOLD_NS),
            Key::ThinkNs => range(THINK_NS),
            Key::Seed => range(SEED),
            Key::Time => times(f, TIME),
            Key::Stall => times(f, STALL),
            Key::Lock => write!(f, "one of {}", every::<Kind>()),
            Key::Disturb => write!(f, "none, all, or a list of {}", every::<Disturbance>()),
            Key::Pattern => write!(f, "all, or a list of {}", every::<Pattern>()),
            Key::Check => write!(f, "on, off"),
            Key::Until => write!(
                f,
                "none, or a list of up to {MAX_GOALS} of NAME or NAME:COUNT, where NAME is a \
                 counter in result, a disturbance, or \"disturb\" or \"pattern\" for all in use"
            ),
        }
    }
}

fn times(f: &mut fmt::Formatter<'_>, range: RangeInclusive<Time>) -> fmt::Result {
    let (min, max) = range.into_inner();
    write!(
        f,
        "{min} to {max}, as a whole number of ms, s, m, h or d (bare: seconds)"
    )
}

/// The text of the `help` file.
pub(crate) struct Help;

impl fmt::Display for Help {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Write key=value words to run. # starts a comment.\n")?;
        Key::ALL.iter().try_for_each(|&key| {
            let (meaning, default): (_, &dyn fmt::Display) = match key {
                Key::Lock => ("The lock to torture", &"none: it must be given"),
                Key::Threads => ("Threads that take locks", &"two for each online CPU"),
                Key::Time => ("How long to run", &DEFAULT_TIME),
                Key::Locks => ("Locks in the set", &"1; for ww, 16 or per_txn if more"),
                Key::PerTxn => ("Locks in one ww transaction", &"4, or locks if fewer"),
                Key::HoldNs => ("Work inside the lock", &0),
                Key::ThinkNs => ("Work outside the lock", &0),
                Key::Seed => ("Fixes the random choices", &"random"),
                Key::Disturb => ("What is done to the threads", &"none"),
                Key::Pattern => (
                    "How the threads lock",
                    &"all but unlock_wait_readonly; with check=off, plain or random",
                ),
                Key::Check => ("Checks and wait times; off leaves a final count", &"on"),
                Key::Until => ("Ends at these counts; fails if time ends first", &"none"),
                Key::Stall => ("How long without progress is a stall", &DEFAULT_STALL),
            };
            writeln!(f, "{key:9} {meaning}")?;
            writeln!(f, "{:9} default: {default}", "")?;
            writeln!(f, "{:9} allowed: {}", "", Allowed(key))
        })
    }
}
