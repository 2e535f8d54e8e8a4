// SPDX-License-Identifier: GPL-2.0

//! The kernel's side of the benchmark, most of it shared with the torture module.

#[allow(dead_code)]
#[path = "../../torture/sys/c_locks.rs"]
pub(crate) mod c_locks;
#[path = "../../torture/sys/files.rs"]
pub(crate) mod files;
pub(crate) mod rivals;
#[allow(dead_code)]
#[path = "../../torture/sys/thread.rs"]
pub(crate) mod thread;

#[allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]
mod shim {
    use kernel::ffi;
    include!(concat!(env!("QLOCKS_OUT"), "/shim.rs"));
}

/// Sets up the kernel's ww classes. Only loading the module has the argument to call it with.
pub(crate) fn init(_: &'static kernel::ThisModule) {
    // SAFETY: The module is being loaded, and has made no ww mutex yet.
    unsafe { c_locks::init_ww_classes() }
}

/// Nanoseconds since boot.
#[inline]
pub(crate) fn now() -> u64 {
    // SAFETY: No preconditions.
    unsafe { shim::bench_clock() }
}

/// A finer clock, in units of its own.
#[inline]
pub(crate) fn ticks() -> u64 {
    // SAFETY: No preconditions.
    unsafe { shim::bench_ticks() }
}

/// The nanoseconds for which this task has run, as of the scheduler's last look.
pub(crate) fn cpu_time() -> u64 {
    // SAFETY: No preconditions.
    unsafe { shim::bench_cpu_time() }
}

/// How often this task has gone to sleep.
pub(crate) fn sleeps() -> u64 {
    // SAFETY: No preconditions.
    unsafe { shim::bench_sleeps() }
}

/// Lets another task run if one should, on a kernel that would not preempt us.
#[inline]
pub(crate) fn resched() {
    // SAFETY: No preconditions.
    unsafe { shim::bench_resched() }
}

pub(crate) fn online_cpus() -> impl Iterator<Item = u32> {
    // SAFETY: The number is in range.
    (0..kernel::cpu::nr_cpu_ids()).filter(|&cpu| unsafe { shim::bench_cpu_online(cpu) })
}
