// SPDX-License-Identifier: GPL-2.0

//! Plain data, checked for races.

use crate::clock::Clock;
use crate::sched;
use std::cell;

/// A `core::cell::Cell` that fails the model when a write is not ordered against another access.
///
/// Dropping it counts as a write.
pub struct Cell<T> {
    value: cell::Cell<T>,
    history: cell::Cell<Option<History>>,
}

#[derive(Clone, Copy, Default)]
struct History {
    writes: Clock,
    accesses: Clock,
}

impl<T> Cell<T> {
    /// A cell that nobody has accessed.
    pub const fn new(value: T) -> Self {
        Self {
            value: cell::Cell::new(value),
            history: cell::Cell::new(None),
        }
    }

    /// Reads the value.
    #[track_caller]
    pub fn get(&self) -> T
    where
        T: Copy,
    {
        self.check(false);
        self.value.get()
    }

    /// Writes the value.
    #[track_caller]
    pub fn set(&self, value: T) {
        self.check(true);
        self.value.set(value);
    }

    #[track_caller]
    fn check(&self, write: bool) {
        let Some((cpu, known)) = sched::plain_access() else {
            return;
        };
        let mut history = self.history.get().unwrap_or_default();
        let rivals = if write {
            history.accesses
        } else {
            history.writes
        };
        if let Some(rival) = known.lacks(&rivals) {
            panic!("data race between CPU {cpu} and CPU {rival}");
        }
        history.accesses.include(cpu, &known);
        if write {
            history.writes.include(cpu, &known);
        }
        self.history.set(Some(history));
    }
}

impl<T> Drop for Cell<T> {
    fn drop(&mut self) {
        self.check(true);
    }
}
