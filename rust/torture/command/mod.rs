// SPDX-License-Identifier: GPL-2.0

//! The language of the `run` file.
//!
//! This module uses only `core`, never allocates, and is tested on the host by
//! `selftests/command`.

mod fit;
mod goals;
mod help;
mod names;
mod values;
mod words;

pub(crate) use self::{
    goals::{Counter, Goals},
    help::{Help, Refusal},
    names::{Disturbance, Figure, Key, Kind, Named, Pattern, Set},
    values::{Time, MS, SECOND},
};

use self::{fit::Fit, values::number, words::Words};
use core::fmt;

/// The longest command.
pub(crate) const MAX_BYTES: usize = 4096;
/// The most locks in one transaction, whose guards live on the stack.
pub(crate) const MAX_PER_TXN: usize = 64;

const DEFAULT_TIME: Time = Time(5 * SECOND);
const DEFAULT_STALL: Time = Time(15 * SECOND);

/// What a command's defaults and limits depend on.
pub(crate) struct Machine<'a> {
    /// Online CPUs.
    pub(crate) cpus: u32,
    pub(crate) hotplug: bool,
    pub(crate) nmi: bool,
    /// Whether the kernel is `PREEMPT_RT`.
    pub(crate) realtime: bool,
    /// The names of qlocks' slow-path events.
    pub(crate) events: &'a [&'a str],
    /// The seed of a command that names none.
    pub(crate) seed: u64,
}

/// A run, with every default filled in.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Command {
    pub(crate) lock: Kind,
    pub(crate) threads: usize,
    pub(crate) time: Time,
    pub(crate) locks: usize,
    pub(crate) per_txn: usize,
    pub(crate) hold_ns: u64,
    pub(crate) think_ns: u64,
    pub(crate) seed: u64,
    pub(crate) disturb: Set<Disturbance>,
    pub(crate) patterns: Set<Pattern>,
    pub(crate) check: bool,
    pub(crate) until: Goals,
    pub(crate) stall: Time,
}

impl Command {
    pub(crate) fn parse<'a>(bytes: &'a [u8], machine: &Machine<'_>) -> Result<Self, Refusal<'a>> {
        let words = Words::split(bytes)?;
        let count = |key, range| words.get(key, |text| number(text, range));
        let time = |key, range| words.get(key, |text| Time::parse(text, range));

        let lock = words.get(Key::Lock, Kind::find)?;
        let threads = count(Key::Threads, values::THREADS)?
            .unwrap_or((2 * u64::from(machine.cpus)).min(*values::THREADS.end()));
        let locks = count(Key::Locks, values::LOCKS)?;
        let per_txn = count(Key::PerTxn, values::PER_TXN)?;
        let check = words.get(Key::Check, values::switch)?.unwrap_or(true);
        let lock = lock.ok_or(Refusal::NoLock)?;
        let (locks, per_txn) = set_size(lock, locks, per_txn)?;
        if lock == Kind::Busted && threads == 1 {
            let allowed = "2 or more with lock=busted, which one thread cannot break";
            return Err(Refusal::Conflict(Key::Threads, threads, allowed));
        }

        let disturb = words.get(Key::Disturb, |text| match values::is(text, "none") {
            true => Some(Set::EMPTY),
            false => values::set(text, fitting(lock, machine)),
        })?;
        let disturb = must_fit(Key::Disturb, disturb.unwrap_or(Set::EMPTY), lock, machine)?;
        let patterns = words.get(Key::Pattern, |text| {
            values::set(text, fitting(lock, machine))
        })?;
        let patterns = patterns.unwrap_or_else(|| default_patterns(lock, check, machine));
        let patterns = must_fit(Key::Pattern, patterns, lock, machine)?;
        let until = words.get(Key::Until, |text| {
            Goals::parse(text, disturb, patterns, machine)
        })?;

        Ok(Self {
            lock,
            threads: threads as usize,
            time: time(Key::Time, values::TIME)?.unwrap_or(DEFAULT_TIME),
            locks: locks as usize,
            per_txn: per_txn as usize,
            hold_ns: count(Key::HoldNs, values::HOLD_NS)?.unwrap_or(0),
            think_ns: count(Key::ThinkNs, values::THINK_NS)?.unwrap_or(0),
            seed: count(Key::Seed, values::SEED)?.unwrap_or(machine.seed),
            disturb,
            patterns,
            check,
            until: until.unwrap_or(Goals::NONE),
            stall: time(Key::Stall, values::STALL)?.unwrap_or(DEFAULT_STALL),
        })
    }

    /// The words that repeat this run. `events` is [`Machine::events`].
    pub(crate) fn words<'a>(&'a self, events: &'a [&'a str]) -> impl fmt::Display + 'a {
        Spelled(self, events)
    }
}

/// Fills in and cross-checks `locks` and `per_txn`.
fn set_size(
    lock: Kind,
    locks: Option<u64>,
    per_txn: Option<u64>,
) -> Result<(u64, u64), Refusal<'static>> {
    let conflict = |per_txn, allowed| Err(Refusal::Conflict(Key::PerTxn, per_txn, allowed));
    match (lock.is_ww(), locks, per_txn) {
        (false, _, Some(n @ 2..)) => conflict(n, "only 1, unless the lock is a ww mutex"),
        (false, _, _) => Ok((locks.unwrap_or(1), 1)),
        (true, Some(locks), Some(n)) if n > locks => conflict(n, "no more than locks"),
        (true, Some(locks), _) => Ok((locks, per_txn.unwrap_or(locks.min(4)))),
        (true, None, _) => Ok((per_txn.unwrap_or(0).max(16), per_txn.unwrap_or(4))),
    }
}

fn fitting<T: Named + Fit>(lock: Kind, machine: &Machine<'_>) -> Set<T> {
    Set::of(|item: T| item.lacks(lock, machine).is_none())
}

fn must_fit<T: Named + Fit>(
    key: Key,
    set: Set<T>,
    lock: Kind,
    machine: &Machine<'_>,
) -> Result<Set<T>, Refusal<'static>> {
    let misfit = |item: T| {
        Some(Refusal::Misfit(
            key,
            item.name(),
            item.lacks(lock, machine)?,
        ))
    };
    set.iter().find_map(misfit).map_or(Ok(set), Err)
}

fn default_patterns(lock: Kind, check: bool, machine: &Machine<'_>) -> Set<Pattern> {
    let fitting = fitting(lock, machine);
    Set::of(|pattern| match pattern {
        Pattern::Plain | Pattern::Random => fitting.has(pattern),
        // It adds a full barrier to every acquisition, which could hide a missing one.
        Pattern::UnlockWaitReadonly => false,
        _ => check && fitting.has(pattern),
    })
}

struct Spelled<'a>(&'a Command, &'a [&'a str]);

impl fmt::Display for Spelled<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(command, events) = self;
        Key::ALL.iter().try_for_each(|&key| {
            write!(f, "{}{key}=", if key == Key::Lock { "" } else { " " })?;
            let value: &dyn fmt::Display = match key {
                Key::Lock => &command.lock,
                Key::Threads => &command.threads,
                Key::Time => &command.time,
                Key::Locks => &command.locks,
                Key::PerTxn => &command.per_txn,
                Key::HoldNs => &command.hold_ns,
                Key::ThinkNs => &command.think_ns,
                Key::Seed => &command.seed,
                Key::Disturb => &command.disturb,
                Key::Pattern => &command.patterns,
                Key::Check if command.check => &"on",
                Key::Check => &"off",
                Key::Until => return command.until.write(f, events),
                Key::Stall => &command.stall,
            };
            value.fmt(f)
        })
    }
}
