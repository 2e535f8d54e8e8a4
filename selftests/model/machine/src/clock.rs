// SPDX-License-Identifier: GPL-2.0

//! Vector clocks.

use crate::MAX_CPUS;

/// A set of accesses: for each CPU, all those up to some count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Clock([u16; MAX_CPUS]);

impl Clock {
    pub(crate) fn tick(&mut self, cpu: usize) {
        self.0[cpu] += 1;
    }

    pub(crate) fn join(&mut self, other: &Self) {
        for (mine, theirs) in self.0.iter_mut().zip(other.0) {
            *mine = theirs.max(*mine);
        }
    }

    /// Adds what `cpu` has done up to `now`.
    pub(crate) fn include(&mut self, cpu: usize, now: &Self) {
        self.0[cpu] = now.0[cpu];
    }

    /// A CPU that has an access in `other` but not in `self`.
    pub(crate) fn lacks(&self, other: &Self) -> Option<usize> {
        (0..MAX_CPUS).find(|&cpu| other.0[cpu] > self.0[cpu])
    }
}

/// When each CPU first wrote or read one store.
#[derive(Clone, Copy)]
pub(crate) struct Sightings([u16; MAX_CPUS]);

impl Sightings {
    pub(crate) const NONE: Self = Self([u16::MAX; MAX_CPUS]);

    pub(crate) fn add(&mut self, cpu: usize, now: &Clock) {
        self.0[cpu] = self.0[cpu].min(now.0[cpu]);
    }

    pub(crate) fn any_in(&self, clock: &Clock) -> bool {
        let pairs = self.0.iter().zip(clock.0);
        pairs.fold(false, |any, (&seen, known)| any | (seen <= known))
    }
}
