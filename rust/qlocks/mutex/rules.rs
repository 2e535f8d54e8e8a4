// SPDX-License-Identifier: GPL-2.0

//! What a locker brings to its wait: the limits that its caller has set, and the rules of its
//! kind of mutex. A plain mutex has no rules; ww contexts have theirs.

use super::{Owner, Rank, Sleeper, Sleepers};
use crate::list::Entry;
use crate::sys::{Deadline, Sleep};
use core::convert::Infallible;

/// What ends a wait at its caller's wish.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub(crate) signals: Sleep,
    pub(crate) deadline: Deadline,
}

impl Limit {
    #[inline]
    pub(crate) fn new(signals: Sleep, deadline: Deadline) -> Self {
        Self { signals, deadline }
    }
}

impl From<Sleep> for Limit {
    #[inline]
    fn from(signals: Sleep) -> Self {
        Self::new(signals, Deadline::NEVER)
    }
}

/// What a sleeper is woken for, besides being first when the mutex is released.
#[derive(Clone, Copy, Default)]
pub(crate) struct Watch {
    /// Each new owner, unless a sleeper in front has this too. That one then acts for both.
    pub(crate) owner_if_first: bool,
    /// Each new owner.
    pub(crate) owner: bool,
    /// A sleeper that is placed right in front.
    pub(crate) overtaker: bool,
}

impl Watch {
    pub(super) fn is_for_owners(self) -> bool {
        self.owner_if_first || self.owner
    }
}

/// Where a locker stands in line, and when it must give up. The defaults wait for as long as it
/// takes, in order of rank and then of arrival.
pub(crate) trait Rules {
    /// A reason to give up.
    type Refusal;

    /// Whether [`may_wait`](Self::may_wait) does anything. Such a locker stays out of the spinners'
    /// queue, in which it could not keep asking.
    fn minds_the_owner(&self) -> bool {
        false
    }

    fn watch(&self) -> Watch {
        Watch::default()
    }

    /// Asked again and again while spinning, and before every sleep.
    fn may_wait(&self, _owner: Owner) -> Result<(), Self::Refusal> {
        Ok(())
    }

    /// Asked before every sleep, with the locker already in `sleepers`.
    fn may_sleep(&self, _owner: Owner, _sleepers: &Sleepers<'_>) -> Result<(), Self::Refusal> {
        Ok(())
    }

    /// The sleeper to go in front of, if not to the back.
    fn place<'a>(&self, rank: Rank, sleepers: &'a Sleepers<'_>) -> Option<&'a Entry<Sleeper>> {
        let mut in_reach = sleepers.iter().take(rank.reach());
        in_reach.find(|sleeper| sleeper.standing.yields_to(rank))
    }
}

pub(super) struct NoRules;

impl Rules for NoRules {
    type Refusal = Infallible;
}

/// Why a locker came away without the mutex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abort<R = Infallible> {
    Interrupted,
    TimedOut,
    Refused(R),
}
