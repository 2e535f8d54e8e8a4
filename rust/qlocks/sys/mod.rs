// SPDX-License-Identifier: GPL-2.0

//! All that the locks need from a kernel.
//!
//! The algorithms use only what is exported here, and [`trace`]. A model checker or a simulator
//! runs them unchanged by supplying a module of the same shape.

mod atomic;
mod cpu;
pub(crate) mod debug;
pub mod errno;
pub(crate) mod mask;
pub(crate) mod stats;
mod task;
pub(crate) mod trace;
mod tunables;

#[allow(
    clippy::all,
    clippy::undocumented_unsafe_blocks,
    dead_code,
    missing_docs,
    unreachable_pub
)]
pub(crate) mod shim {
    use kernel::ffi;
    include!(concat!(env!("QLOCKS_OUT"), "/shim.rs"));
}

pub(crate) use atomic::{barrier, depend, pause, smp_mb, spin_for, spin_until, SplitWord};
pub(crate) use cpu::{
    cpus, in_task, is_urgent, need_resched, now_ns, one_in, online_cpus, per_cpu,
    vcpu_is_preempted, PerCpu, PreemptOff,
};
pub(crate) use kernel::sync::atomic::{Acquire, Atomic, Full, Relaxed, Release};
pub(crate) use stats::count;
pub(crate) use task::{
    current_pid, is_realtime, is_running, is_woken, might_sleep, nap, prepare_to_sleep,
    signal_pending, sleep, stay_awake, Sleep, Task,
};
pub(crate) use tunables::{cna_bound_ns, domain, ww_inject};

/// Plain data that passes between CPUs under a lock. A model checks it for races.
pub(crate) use core::cell::Cell;
