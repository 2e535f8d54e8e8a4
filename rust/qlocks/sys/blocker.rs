// SPDX-License-Identifier: GPL-2.0

//! Telling the hung-task report who holds the mutex that a task sleeps on.
//!
//! The report wants the owner's address in a word, for which our mutex has no room. So a mutex
//! borrows a word from a table for as long as it has sleepers, and they all show that one.

use super::{hash_table, shim, Atomic, Relaxed};
use core::ptr;

const REPORTED: bool = cfg!(CONFIG_DETECT_HUNG_TASK_BLOCKER);

const FREE: usize = 0;
/// The report takes an owner's lowest bits for flags, and ignores them.
const CLAIMED: usize = 1;
/// Bounds the search for a free word, which runs with interrupts off.
const PROBES: usize = 32;

hash_table! {
    static WORDS: Atomic<usize> = Atomic::new(FREE);
}

/// What the report takes for a mutex of the kernel's. The default is none, and names nobody.
///
/// The report only compares the word with the addresses of live tasks, so it may dangle.
#[derive(Clone, Copy, Default)]
pub(crate) struct Blocker(Option<&'static Atomic<usize>>);

impl Blocker {
    /// Finds a word for the sleepers of `mutex`. The last of them releases it.
    pub(crate) fn claim<T>(mutex: &T) -> Self {
        if !REPORTED {
            return Self(None);
        }
        // Fibonacci hashing: objects of one size have addresses that differ in few bits.
        let hash = (ptr::from_ref(mutex) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 48;
        let mut words = (0..PROBES).map(|probe| WORDS.at(hash as usize + probe));
        Self(words.find(|word| word.cmpxchg(FREE, CLAIMED, Relaxed).is_ok()))
    }

    pub(crate) fn release(self) {
        if let Some(word) = self.word() {
            word.store(FREE, Relaxed);
        }
    }

    pub(crate) fn name(self, pid: u32) {
        if let Some(word) = self.word() {
            // SAFETY: No preconditions.
            let task = unsafe { shim::qlocks_sys_task_address(pid) };
            word.store(task as usize | CLAIMED, Relaxed);
        }
    }

    /// Runs `sleep` with the current task shown as blocked by this.
    pub(crate) fn shown_during(self, sleep: impl FnOnce()) {
        let Some(word) = self.word() else {
            return sleep();
        };
        // SAFETY: The word is static, and the module stays while a task sleeps in it.
        unsafe { shim::qlocks_sys_show_blocker(word.as_ptr().cast()) };
        sleep();
        // SAFETY: Null withdraws the word.
        unsafe { shim::qlocks_sys_show_blocker(ptr::null_mut()) };
    }

    fn word(self) -> Option<&'static Atomic<usize>> {
        self.0.filter(|_| REPORTED)
    }
}
