// SPDX-License-Identifier: GPL-2.0

//! Which sleepers may pass which in the wait list.
//!
//! On a busy machine each sleeper may wait a time slice for its CPU once it is woken, so a long list
//! moves slowly. Busy tasks make up for that once they run, as they then lock many times over. One
//! that locks now and then would go through the whole list for each call.

use crate::sys::{self, Cell};

/// Tasks of a higher rank that take turns would otherwise starve a sleeper, even with CPUs to spare.
const PASSES: u32 = 4;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Rank {
    Busy,
    /// It mostly sleeps. When it wakes it tends to preempt the owner, and so has nobody to spin on.
    Light,
    RealTime,
}

impl Rank {
    pub(super) fn current() -> Self {
        if sys::is_realtime() {
            Self::RealTime
        } else if sys::mostly_sleeps() {
            Self::Light
        } else {
            Self::Busy
        }
    }

    /// How far down the list it looks for a sleeper to pass. Where hundreds wait, all are light, and
    /// would each walk the whole list in vain with the wait lock held.
    pub(super) fn reach(self) -> usize {
        match self {
            Self::Busy => 0,
            Self::Light => 16,
            Self::RealTime => usize::MAX,
        }
    }
}

/// A sleeper's hold on its place.
pub(super) struct Standing {
    rank: Rank,
    /// How many more may go right in front of it.
    passes: Cell<u32>,
}

impl Standing {
    pub(super) fn new(rank: Rank) -> Self {
        let passes = Cell::new(PASSES);
        Self { rank, passes }
    }

    pub(super) fn yields_to(&self, rank: Rank) -> bool {
        rank > self.rank && self.passes.get() > 0
    }

    pub(super) fn count_a_pass(&self) {
        self.passes.set(self.passes.get().saturating_sub(1));
    }
}
