// SPDX-License-Identifier: GPL-2.0

//! All that the rig needs from the kernel and the `kernel` crate lacks. No `unsafe` lives elsewhere.

pub(crate) mod c_locks;
pub(crate) mod files;
pub(crate) mod interrupts;
pub(crate) mod thread;

use kernel::{error::to_result, prelude::*, task::Task};

#[allow(clippy::all, clippy::undocumented_unsafe_blocks)]
#[allow(
    dead_code,
    non_camel_case_types,
    non_upper_case_globals,
    unreachable_pub
)]
mod shim {
    use kernel::ffi;
    include!(concat!(env!("QLOCKS_OUT"), "/shim.rs"));
}

/// Declares safe names for shim functions that take no pointer and accept any value.
macro_rules! harmless {
    ($($(#[$doc:meta])* fn $name:ident($($arg:ident: $type:ty),*) $(-> $out:ty)? = $shim:ident;)*) => {$(
        $(#[$doc])*
        #[inline]
        pub(crate) fn $name($($arg: $type),*) $(-> $out)? {
            // SAFETY: The function asks nothing of its caller.
            unsafe { shim::$shim($($arg),*) }
        }
    )*};
}

harmless! {
    /// Nanoseconds since boot, in any context.
    fn now() -> u64 = torture_clock;
    /// A full barrier.
    fn mb() = torture_mb;
    /// One turn of a busy wait.
    fn relax() = torture_relax;
    /// Lets another task run if one should, on a kernel that would not preempt us.
    fn resched() = torture_resched;
    /// Lets another task run.
    fn yield_now() = torture_yield;
    /// The CPU that the caller was on a moment ago.
    fn cpu() -> u32 = torture_cpu;
    fn online_cpus() -> u32 = torture_online_cpus;
    fn random() -> u32 = torture_random;
    /// Gives the calling thread the lowest priority.
    fn be_nice() = torture_be_nice;
    /// Gives the calling thread a real-time priority.
    fn be_realtime() = torture_be_realtime;
    /// Lets [`signal`] reach the calling kernel thread.
    fn allow_signals() = torture_allow_signals;
    /// Forgets the calling kernel thread's signals.
    fn flush_signals() = torture_flush_signals;
    /// Whether the caller has a fatal signal pending.
    fn killed() -> bool = torture_killed;
}

/// Sleeps, whatever signals arrive.
pub(crate) fn sleep(ns: u64) {
    // SAFETY: The function asks nothing of its caller.
    unsafe { shim::torture_sleep(ns, false) }
}

/// Sleeps, and fails with `EINTR` if a signal is pending.
pub(crate) fn sleep_interruptible(ns: u64) -> Result {
    // SAFETY: The function asks nothing of its caller.
    unsafe { shim::torture_sleep(ns, true) };
    if current!().signal_pending() {
        return Err(EINTR);
    }
    Ok(())
}

/// Runs `f` while `cpu` is offline. Returns false if it could not be taken down.
pub(crate) fn without_cpu(cpu: u32, f: impl FnOnce()) -> Result<bool> {
    // SAFETY: The function checks `cpu`.
    if unsafe { shim::torture_cpu_down(cpu) } != 0 {
        return Ok(false);
    }
    f();
    // SAFETY: The function checks `cpu`.
    to_result(unsafe { shim::torture_cpu_up(cpu) }).map(|()| true)
}

/// Sends `SIGKILL` if `fatal`, else `SIGUSR1`. Returns whether the task was there to get it.
pub(crate) fn signal(task: &Task, fatal: bool) -> bool {
    // SAFETY: The reference keeps the task valid.
    unsafe { shim::torture_signal(task.as_ptr().cast(), fatal) }
}

/// Forces `task` onto `cpu`, then frees it to run anywhere. Returns whether it moved.
pub(crate) fn migrate(task: &Task, cpu: u32) -> bool {
    // SAFETY: The reference keeps the task valid, and the function checks `cpu`.
    unsafe { shim::torture_move(task.as_ptr().cast(), cpu) }
}

/// Logs the task's state and stack.
pub(crate) fn show_task(task: &Task) {
    // SAFETY: The reference keeps the task valid.
    unsafe { shim::torture_show_task(task.as_ptr().cast()) }
}

/// Prepares this layer, and returns the command that was given to insmod, if any.
///
/// Only a module's `init` has a [`ThisModule`] to call this with, and it runs once.
pub(crate) fn init(_: &'static ThisModule) -> &'static [u8] {
    // SAFETY: This is the module's first act.
    unsafe { c_locks::init_ww_classes() };
    // SAFETY: The string is static, and final once the parameters have been parsed.
    unsafe { CStr::from_char_ptr(shim::torture_parameters()) }.to_bytes()
}
