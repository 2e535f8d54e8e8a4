// SPDX-License-Identifier: GPL-2.0

//! The machine in the shape of `rust/qlocks/sys`, which documents each item, and the calls with
//! which a model sets up its CPUs.

mod atomic;
mod cpu;
mod task;

pub use crate::memory::Order::{self, Acquire, Full, Relaxed, Release};
pub use crate::race::Cell;
pub use atomic::*;
pub use cpu::*;
pub use task::*;

pub(crate) fn reset(tick_ns: u64) {
    cpu::reset_cpus(tick_ns);
    task::reset_tasks();
}

/// The tracepoints, which do nothing here.
pub mod trace {
    pub enum Wait {
        Spin,
        MutexSpin,
        MutexSleep,
    }

    pub enum Outcome {
        Acquired,
        Interrupted,
        TimedOut,
        Deadlock,
    }

    pub fn begin<T>(_: &T, _: Wait) {}

    pub fn end<T>(_: &T, _: Outcome) {}

    pub fn release<T>(_: &T) {}
}

/// There is no lockdep to tell.
pub enum InnerLock {
    Wait,
    Blocked,
}

impl InnerLock {
    pub fn acquire(self, _busy: impl FnOnce() -> bool, lock: impl FnOnce()) {
        lock();
    }

    pub fn acquired_by_trying(self) {}

    pub fn release(self) {}
}

/// Nor is there a hung-task report.
#[derive(Clone, Copy, Default)]
pub struct Blocker(());

impl Blocker {
    pub fn claim<T>(_mutex: &T) -> Self {
        Self(())
    }

    pub fn name(self, _pid: u32) {}

    pub fn release(self) {}

    pub fn shown_during(self, sleep: impl FnOnce()) {
        sleep();
    }
}
