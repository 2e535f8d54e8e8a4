// SPDX-License-Identifier: GPL-2.0

//! How a context waits for a mutex.

use super::class::{Class, Wound};
use super::{Backoff, Ticket};
use crate::event::Event;
use crate::list::Entry;
use crate::mutex::{Discipline, Owner, Sleeper, Sleepers};
use crate::sys::{self, PreemptOff};

/// Long enough for a chain of blocked contexts to wake one another and finish.
const NAP_MICROS: u32 = 500;

pub(super) struct Rules<'a> {
    pub(super) ticket: Ticket,
    /// The class is wait-die, and the context holds a mutex.
    pub(super) mortal: bool,
    /// Where a wound would arrive, if the context is open to one.
    pub(super) wound: Option<&'a Wound>,
    /// The class, if it is wound-wait and the context holds nothing.
    pub(super) entering: Option<&'a Class>,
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

    /// Each context that sleeps with mutexes makes others do so. Such a jam clears only if those
    /// that are not yet part of it stay away.
    fn before_joining(&self) {
        if !sys::is_realtime() && self.entering.is_some_and(Class::is_congested) {
            sys::count(Event::WwNapped, &PreemptOff::new());
            sys::nap(NAP_MICROS);
        }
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
