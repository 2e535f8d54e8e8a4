// SPDX-License-Identifier: GPL-2.0

//! The kernel's `contention_begin` and `contention_end` tracepoints.

use super::shim;
use core::ptr;
use kernel::error::code::EINTR;

/// How a contender waits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wait {
    Spin,
    MutexSpin,
    MutexSleep,
}

/// How its wait ended.
#[derive(Clone, Copy)]
pub(crate) enum Outcome {
    Acquired,
    Interrupted,
    Deadlock,
}

/// A wait starts, or changes its kind.
#[inline]
pub(crate) fn begin<T>(lock: &T, wait: Wait) {
    let (spin, mutex) = (wait != Wait::MutexSleep, wait != Wait::Spin);
    // SAFETY: The address is only recorded.
    unsafe { shim::qlocks_sys_contention_begin(ptr::from_ref(lock).cast(), spin, mutex) }
}

#[inline]
pub(crate) fn end<T>(lock: &T, outcome: Outcome) {
    let result = match outcome {
        Outcome::Acquired => 0,
        Outcome::Interrupted => EINTR.to_errno(),
        Outcome::Deadlock => crate::errno::edeadlk().to_errno(),
    };
    // SAFETY: The address is only recorded.
    unsafe { shim::qlocks_sys_contention_end(ptr::from_ref(lock).cast(), result) }
}
