// SPDX-License-Identifier: GPL-2.0

//! The cancellable queue, as a lock of its own.

use crate::osq::{self, OsqError};
use crate::sys::PreemptOff;
use core::cell::UnsafeCell;
use kernel::prelude::*;

/// A fair spinning lock whose waiters give up as soon as the scheduler wants their CPU.
///
/// The holder occupies its CPU's one queue node. So the lock lends its data to a closure, which
/// cannot be leaked as a guard could, and refuses to nest. lockdep does not track it: with no
/// nesting and no interrupts, it cannot deadlock by itself.
///
/// # Examples
///
/// ```
/// use qlocks::{Osq, OsqError};
///
/// let samples = Osq::new(0u64);
/// assert_eq!(samples.run(|samples| *samples += 1), Ok(()));
///
/// let inner = samples.run(|_| samples.run(|samples| *samples));
/// assert_eq!(inner, Ok(Err(OsqError::Nested)));
/// ```
#[repr(C)]
pub struct Osq<T: ?Sized> {
    pub(super) queue: osq::Osq,
    data: UnsafeCell<T>,
}

// SAFETY: The queue gives the data to one thread at a time.
unsafe impl<T: ?Sized + Send> Sync for Osq<T> {}

impl<T> Osq<T> {
    /// A free lock around `data`.
    pub const fn new(data: T) -> Self {
        Self {
            queue: osq::Osq::new(),
            data: UnsafeCell::new(data),
        }
    }
}

impl<T: ?Sized> Osq<T> {
    /// Runs `section` under the lock, with preemption off, or says why it has not run.
    #[inline]
    pub fn run<R>(&self, section: impl FnOnce(&mut T) -> R) -> Result<R, OsqError> {
        // SAFETY: The closure runs only under the lock, and the borrow cannot outlive it.
        let with_data = || section(unsafe { &mut *self.data.get() });
        self.queue.run(&PreemptOff::new(), with_data)
    }
}

impl From<OsqError> for Error {
    #[inline]
    fn from(error: OsqError) -> Self {
        match error {
            OsqError::Cancelled => EAGAIN,
            OsqError::Nested => crate::errno::edeadlk(),
            OsqError::NotTask => EPERM,
        }
    }
}

kernel::static_assert!(size_of::<Osq<()>>() == 4);
