// SPDX-License-Identifier: GPL-2.0

//! The mutex.

use super::single::{self, Driver};
use crate::{
    command::{Disturbance, Pattern},
    record::Record,
    worker::Worker,
};
use core::fmt;
use qlocks::{Inspect, Mutex, MutexExt};

pub(super) struct Sleeper;

impl Driver for Sleeper {
    type Lock = Mutex<Record>;

    const RACE: Option<fn(&Self::Lock) -> bool> = Some(single::race);

    /// Under signals, a third of the waits are interruptible and a third killable.
    fn operate(&self, lock: &Self::Lock, pattern: Pattern, worker: &mut Worker<'_>) -> bool {
        let signals = pattern == Pattern::Plain && worker.run.disturbs(Disturbance::Signal);
        if !signals || worker.random.one_in(3) {
            return single::lock_or_try(lock, pattern, worker);
        }
        let killable = worker.random.one_in(2);
        let outcome = match killable {
            true => lock.lock_killable(),
            false => lock.lock_interruptible(),
        };
        match &outcome {
            Ok(record) => worker.section(record, |_| {}),
            Err(_) => worker.interrupted(killable),
        }
        outcome.is_ok()
    }

    fn peek<R>(lock: &Self::Lock, f: impl FnOnce(&Record) -> R) -> Option<R> {
        lock.try_lock().map(|record| f(&record))
    }

    fn describe(lock: &Self::Lock, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", lock.inspect())
    }
}
