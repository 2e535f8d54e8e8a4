// SPDX-License-Identifier: GPL-2.0

//! Locks that must fail, to show that the rig notices.

use super::{mutex::Sleeper, single::Driver};
use crate::{
    command::{Pattern, MS},
    record::Record,
    sys,
    worker::Worker,
};
use core::fmt;
use kernel::sync::atomic::Relaxed;

/// Excludes nobody.
pub(super) struct Busted;

impl Driver for Busted {
    type Lock = Record;

    /// The yield lets a second thread in even on a single CPU.
    fn operate(&self, record: &Record, _: Pattern, worker: &mut Worker<'_>) -> bool {
        worker.section(record, |_| sys::yield_now());
        true
    }

    fn peek<R>(record: &Record, f: impl FnOnce(&Record) -> R) -> Option<R> {
        Some(f(record))
    }
}

/// A mutex whose first holder keeps it until the controller has given up on all the threads.
pub(super) struct Wedged;

impl Driver for Wedged {
    type Lock = qlocks::Mutex<Record>;

    fn operate(&self, lock: &Self::Lock, _: Pattern, worker: &mut Worker<'_>) -> bool {
        worker.section(&lock.lock(), |worker| {
            while !worker.run.abandoned.load(Relaxed) {
                sys::sleep(MS);
            }
        });
        true
    }

    fn peek<R>(lock: &Self::Lock, f: impl FnOnce(&Record) -> R) -> Option<R> {
        Sleeper::peek(lock, f)
    }

    fn describe(
        &self,
        lock: Option<&Self::Lock>,
        index: usize,
        f: &mut fmt::Formatter<'_>,
    ) -> fmt::Result {
        Sleeper.describe(lock, index, f)
    }
}
