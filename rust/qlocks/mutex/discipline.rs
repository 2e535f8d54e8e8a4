// SPDX-License-Identifier: GPL-2.0

//! The rules that a locker brings to its wait. A plain mutex has none; ww contexts have theirs.

use super::{Owner, Sleeper, Sleepers};
use crate::list::Entry;
use core::convert::Infallible;

/// Where a locker stands in line, and when it must give up. The defaults wait in FIFO order for as
/// long as it takes.
pub(crate) trait Discipline {
    /// A reason to give up.
    type Refusal;

    /// Whether to take turns in a [`crowd`](super::crowd).
    const TAKES_TURNS: bool = false;

    /// Whether [`may_wait`](Self::may_wait) can refuse. Such a locker stays out of the spinners'
    /// queue, in which it could not keep asking.
    fn may_refuse(&self) -> bool {
        false
    }

    /// Whether to be woken when the owner changes, or when somebody is placed in front.
    ///
    /// Of several watchful sleepers only the first hears of a new owner, so
    /// [`may_sleep`](Self::may_sleep) must refuse the others.
    fn is_watchful(&self) -> bool {
        false
    }

    /// Asked again and again while spinning, and before every sleep.
    fn may_wait(&self, _owner: Owner) -> Result<(), Self::Refusal> {
        Ok(())
    }

    /// Called once, when spinning has failed and before joining the sleepers. It may sleep.
    fn before_joining(&self) {}

    /// Asked before every sleep, with the locker already in `sleepers`.
    fn may_sleep(&self, _sleepers: &Sleepers<'_>) -> Result<(), Self::Refusal> {
        Ok(())
    }

    /// The sleeper to go in front of, if not to the back.
    fn place<'a>(&self, _sleepers: &'a Sleepers<'_>) -> Option<&'a Entry<Sleeper>> {
        None
    }
}

/// No rules.
pub(super) struct Plain;

impl Discipline for Plain {
    type Refusal = Infallible;

    const TAKES_TURNS: bool = true;
}

/// Why a locker came away without the mutex.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Abort<R = Infallible> {
    Interrupted,
    Refused(R),
}
