// SPDX-License-Identifier: GPL-2.0

//! Tasks. Each CPU has one, which leaves it only to sleep. There are no signals and no timers.

use super::{per_cpu, Atomic, PreemptOff, Relaxed};
use crate::machine::{self, spin_until};
use std::marker::PhantomData;

/// Looking a task up by its pid.
const FIND_NS: u64 = 20;
/// What a wake-up costs the task that sends it.
const WAKER_NS: u64 = 1_000;
/// From then until the sleeper runs.
const WAKING_NS: u64 = 5_000;

per_cpu! {
    static ON_CPU: Atomic<bool> = Atomic::new(true);
}

per_cpu! {
    static AWAKE: Atomic<bool> = Atomic::new(true);
}

#[derive(Clone, Copy)]
pub(crate) enum Sleep {
    Uninterruptible,
}

#[derive(Clone, Copy)]
pub(crate) struct Deadline;

impl Deadline {
    pub(crate) const NEVER: Self = Self;

    pub(crate) fn has_passed(self) -> bool {
        false
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Task(u32);

impl Task {
    pub(crate) fn current() -> Self {
        Self(current_pid())
    }

    /// # Safety
    ///
    /// None is needed here.
    pub(crate) unsafe fn wake(self, _: &PreemptOff) {
        if !AWAKE.of(self.0).xchg(true, Relaxed) {
            machine::spend(WAKER_NS);
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct OtherTask<'a>(u32, PhantomData<&'a PreemptOff>);

impl<'a> OtherTask<'a> {
    pub(crate) fn find(pid: u32, _: &'a PreemptOff) -> Option<Self> {
        machine::spend(FIND_NS);
        Some(Self(pid, PhantomData))
    }

    pub(crate) fn pid(self) -> u32 {
        self.0
    }

    pub(crate) fn is_running(self) -> bool {
        ON_CPU.of(self.0).load(Relaxed)
    }
}

pub(crate) fn current_pid() -> u32 {
    PreemptOff.cpu()
}

pub(crate) fn is_realtime() -> bool {
    false
}

pub(crate) fn mostly_sleeps() -> bool {
    false
}

pub(crate) fn signal_pending(_: Sleep) -> bool {
    false
}

pub(crate) fn prepare_to_sleep(_: Sleep) {
    AWAKE.of(current_pid()).xchg(false, Relaxed);
}

pub(crate) fn is_woken() -> bool {
    AWAKE.of(current_pid()).load(Relaxed)
}

pub(crate) fn stay_awake() {
    AWAKE.of(current_pid()).store(true, Relaxed);
}

pub(crate) fn sleep_until(_: Deadline) {
    if !is_woken() {
        off_cpu(|| {
            spin_until(|| is_woken().then_some(()));
            machine::spend(WAKING_NS);
        });
    }
}

/// Lets other tasks see that this one is not running, for as long as `wait` takes.
pub(crate) fn off_cpu(wait: impl FnOnce()) {
    let on_cpu = ON_CPU.of(current_pid());
    on_cpu.store(false, Relaxed);
    wait();
    on_cpu.store(true, Relaxed);
}
