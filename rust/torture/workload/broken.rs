// SPDX-License-Identifier: GPL-2.0

//! Locks that must fail, to show that the rig notices.

use super::single::{Driver, Plain};
use crate::{
    command::{Pattern, MS},
    record::Record,
    sys,
    worker::Worker,
};
use core::{fmt, marker::PhantomData};
use kernel::sync::{
    atomic::Relaxed,
    lock::{Backend, Lock},
};
use qlocks::Inspect;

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

/// A good lock whose first holder keeps it for as long as the rig could want.
pub(super) struct Wedged<B>(PhantomData<fn() -> B>);

impl<B> Wedged<B> {
    pub(super) fn new() -> Self {
        Self(PhantomData)
    }
}

impl<B: Backend + 'static> Driver for Wedged<B>
where
    Lock<Record, B>: Inspect,
{
    type Lock = Lock<Record, B>;

    fn operate(&self, lock: &Self::Lock, _: Pattern, worker: &mut Worker<'_>) -> bool {
        let run = worker.run;
        worker.section(&lock.lock(), |_| {
            if run.command.lock.sleeps() {
                while !run.abandoned.load(Relaxed) {
                    sys::sleep(MS);
                }
            } else {
                // Any longer, and the machine would be lost.
                while !run.stalled.load(Relaxed) {
                    sys::relax();
                }
            }
        });
        true
    }

    fn peek<R>(lock: &Self::Lock, f: impl FnOnce(&Record) -> R) -> Option<R> {
        Plain::<B>::peek(lock, f)
    }

    fn describe(lock: &Self::Lock, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", lock.inspect())
    }
}
