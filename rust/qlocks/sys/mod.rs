// SPDX-License-Identifier: GPL-2.0

//! All that the locks need from a kernel.
//!
//! The algorithms use only what is exported here, and [`trace`]. A model checker or a simulator
//! runs them unchanged by supplying a module of the same shape.

mod arch;
mod atomic;
mod blocker;
mod cpu;
mod deadline;
pub(crate) mod debug;
pub mod errno;
mod inner;
pub(crate) mod mask;
pub(crate) mod mmio;
pub(crate) mod shim;
pub(crate) mod stats;
pub(crate) mod table;
mod task;
pub(crate) mod trace;
mod tunables;

pub use arch::Atomic;
pub use atomic::{relax, smp_mb};
pub use deadline::Deadline;
pub use task::current_pid;

pub(crate) use arch::{barrier, fits_kernel};
pub(crate) use atomic::{
    depend, pause, spin_for, spin_on, spin_on_glancing, spin_until, SplitWord,
};
pub(crate) use blocker::Blocker;
pub(crate) use cpu::{
    cpus, in_task, is_urgent, need_resched, now_ns, one_in, per_cpu, vcpu_is_preempted, PerCpu,
    PreemptOff,
};
pub(crate) use cpu::{is_plain_task, prefetch};
pub(crate) use inner::InnerLock;
pub(crate) use kernel::sync::atomic::{Acquire, Full, Relaxed, Release};
pub(crate) use mask::IrqsOff;
pub(crate) use stats::count;
pub(crate) use table::hash_table;
pub(crate) use task::{
    is_realtime, is_woken, might_sleep, mostly_sleeps, prepare_to_sleep, signal_pending,
    sleep_until, stay_awake, OtherTask, Sleep, Task,
};
pub(crate) use tunables::{bypass, cna_bound_ns, domain, patience, ww_inject};

/// Plain data that passes between CPUs under a lock. A model checks it for races.
pub(crate) use core::cell::Cell;

/// The state of the C side, for as long as the module is loaded.
pub(crate) struct Setup(());

impl Setup {
    pub(crate) fn new() -> Self {
        // SAFETY: No preconditions.
        unsafe { shim::qlocks_sys_read_machine() };
        Self(())
    }
}

impl Drop for Setup {
    fn drop(&mut self) {
        // SAFETY: No preconditions.
        unsafe { shim::qlocks_sys_settle_masks() };
    }
}
