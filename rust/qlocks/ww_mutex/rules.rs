// SPDX-License-Identifier: GPL-2.0

//! How a context waits for a mutex.

use super::wound::{Blocked, Contender};
use super::{Backoff, Policy, Ticket};
use crate::list::Entry;
use crate::mutex::{Owner, Rank, Rules, Sleeper, Sleepers, Watch};
use crate::sys;

pub(super) struct ContextRules<'a> {
    pub(super) who: Contender,
    /// For a context that can wound or be wounded.
    pub(super) blocked: Option<&'a Blocked>,
}

impl ContextRules<'_> {
    fn may_die(&self) -> bool {
        self.who.policy == Policy::WaitDie && self.who.holds_locks
    }

    fn die_if_behind(&self, other: Option<Ticket>) -> Result<(), Backoff> {
        let is_older = |other: Ticket| other.is_older_than(self.who.ticket);
        if self.may_die() && other.is_some_and(is_older) {
            return Err(Backoff::Died);
        }
        Ok(())
    }
}

impl Rules for ContextRules<'_> {
    type Refusal = Backoff;

    fn minds_the_owner(&self) -> bool {
        self.who.holds_locks || self.who.realtime
    }

    /// A context may take the mutex on its fast path, and looks at no sleepers. It is the unlock
    /// before it that wakes us, to die or to wound. The oldest can act for all: under wait-die the
    /// others have died, and an owner that they would wound is younger than the oldest too.
    ///
    /// A real-time task has a try at every unlock, as the first sleeper may wait long for a CPU.
    fn watch(&self) -> Watch {
        Watch {
            owner_if_first: self.who.holds_locks,
            owner: sys::is_realtime(),
            overtaker: self.may_die(),
        }
    }

    fn may_wait(&self, owner: Owner) -> Result<(), Backoff> {
        let owner = Ticket::of(owner);
        self.die_if_behind(owner)?;
        self.blocked
            .map_or(Ok(()), |blocked| blocked.confront(owner))
    }

    /// To sleep behind an older context is to wait for it.
    fn may_sleep(&self, owner: Owner, sleepers: &Sleepers<'_>) -> Result<(), Backoff> {
        if Ticket::of(owner).is_some_and(|owner| self.who.would_lengthen_a_chain(owner)) {
            return Err(Backoff::Wounded);
        }
        self.die_if_behind(sleepers.iter().find_map(|sleeper| Ticket::of(sleeper.who)))
    }

    /// In front of the first younger context. Lockers without one keep their order of arrival.
    fn place<'a>(&self, _: Rank, sleepers: &'a Sleepers<'_>) -> Option<&'a Entry<Sleeper>> {
        sleepers.iter().find(|sleeper| {
            Ticket::of(sleeper.who).is_some_and(|other| self.who.ticket.is_older_than(other))
        })
    }
}
