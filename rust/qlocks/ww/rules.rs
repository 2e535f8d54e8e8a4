// SPDX-License-Identifier: GPL-2.0

//! How a context waits for a mutex.

use super::class::Wound;
use super::{Backoff, Ticket};
use crate::list::Entry;
use crate::mutex::{Discipline, Owner, Sleeper, Sleepers};

pub(super) struct Rules<'a> {
    pub(super) ticket: Ticket,
    /// The class is wait-die, and the context holds a mutex.
    pub(super) mortal: bool,
    /// Where a wound would arrive, if the context is open to one.
    pub(super) wound: Option<&'a Wound>,
}

impl Rules<'_> {
    fn die_if_behind(&self, other: Option<Ticket>) -> Result<(), Backoff> {
        match other {
            Some(other) if self.mortal && other.is_older_than(self.ticket) => Err(Backoff::Died),
            _ => Ok(()),
        }
    }
}

impl Discipline for Rules<'_> {
    type Refusal = Backoff;

    fn may_refuse(&self) -> bool {
        self.mortal || self.wound.is_some()
    }

    /// An older context may take the mutex on its fast path, and looks at no sleepers. It is the
    /// unlock before it that wakes us to find out.
    fn is_watchful(&self) -> bool {
        self.mortal
    }

    fn may_wait(&self, owner: Owner) -> Result<(), Backoff> {
        self.die_if_behind(Ticket::of(owner))?;
        self.wound.map_or(Ok(()), Wound::check)
    }

    /// To sleep behind an older context is to wait for it.
    fn may_sleep(&self, sleepers: &Sleepers<'_>) -> Result<(), Backoff> {
        self.die_if_behind(sleepers.iter().find_map(|sleeper| Ticket::of(sleeper.who)))
    }

    /// In front of the first younger context. Lockers without one keep their order of arrival.
    fn place<'a>(&self, sleepers: &'a Sleepers<'_>) -> Option<&'a Entry<Sleeper>> {
        sleepers.iter().find(|sleeper| {
            Ticket::of(sleeper.who).is_some_and(|other| self.ticket.is_older_than(other))
        })
    }
}
