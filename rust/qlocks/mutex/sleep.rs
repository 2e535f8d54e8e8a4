// SPDX-License-Identifier: GPL-2.0

//! Sleeping on a mutex, and waking those who do.
//!
//! While there are sleepers and the wait lock is free, either the word asks for a wake-up, or one
//! sleeper is awake or about to be woken. That one renews the request before it sleeps again or
//! leaves. In between the word is bare, and running tasks lock and unlock on the fast path.
//!
//! The same goes for those who [`Watch`] the owner: either the word asks for them to be woken, or
//! they are awake.

use super::rank::Standing;
use super::word::Requests;
use super::{Abort, Limit, MutexCore, Owner, Rank, Rules, Watch};
use crate::event::Event;
use crate::list::{Entry, Listed, Locked};
use crate::sys::{self, trace, Blocker, Cell, InnerLock, PreemptOff};
use core::ops::ControlFlow::{self, Break, Continue};

/// Twenty times the price of a sleep, so that the handoffs which this causes cannot feed themselves.
/// With no delay, ww transactions run at a sixth of the speed.
const OVERDUE_NS: u64 = 100_000;

/// A task in the wait list.
pub(crate) struct Sleeper {
    pub(crate) who: Owner,
    pub(super) standing: Standing,
    watch: Watch,
    since_ns: u64,
    /// The mutex was handed to this sleeper. The word cannot tell: it reads the same for a task that
    /// locks a mutex which it already holds.
    granted: Cell<bool>,
    /// Whom the hung-task report blames. All the sleepers of a mutex have the same one.
    blocker: Cell<Blocker>,
}

impl Listed for Sleeper {
    const LOCK: InnerLock = InnerLock::Wait;
}

/// The wait list, with the wait lock held.
pub(crate) type Sleepers<'a> = Locked<'a, Sleeper>;

impl MutexCore {
    pub(crate) fn sleepers<'a>(&'a self, off: &'a PreemptOff) -> Sleepers<'a> {
        // SAFETY: The list is locked only here and just below.
        unsafe { self.sleepers.lock(&self.wait_lock, off) }
    }

    pub(crate) fn try_sleepers<'a>(&'a self, off: &'a PreemptOff) -> Option<Sleepers<'a>> {
        // SAFETY: The list is locked only here and just above.
        unsafe { self.sleepers.try_lock(&self.wait_lock, off) }
    }

    /// Asks for a handoff on behalf of a first sleeper that is overdue.
    ///
    /// Once woken, it may wait a time slice for a CPU on which to ask. As the owner, it makes those
    /// who have the CPUs sleep.
    pub(crate) fn hasten_first_sleeper(&self) {
        let off = PreemptOff::new();
        let Some(sleepers) = self.try_sleepers(&off) else {
            return;
        };
        let is_overdue = |first: &Entry<Sleeper>| sys::now_ns() > first.since_ns + OVERDUE_NS;
        if sleepers.first().is_some_and(is_overdue) {
            self.word.take_or_ask(None, Requests::HANDOFF);
        }
    }

    pub(super) fn sleep<R: Rules>(
        &self,
        me: Owner,
        limit: Limit,
        rules: &R,
    ) -> Result<(), Abort<R::Refusal>> {
        let rank = Rank::current();
        let entry = Entry::new(Sleeper {
            who: me,
            standing: Standing::new(rank),
            watch: rules.watch(),
            since_ns: sys::now_ns(),
            granted: Cell::new(false),
            blocker: Cell::new(Blocker::default()),
        });
        let mut listed = false;
        loop {
            let off = PreemptOff::new();
            let mut sleepers = self.sleepers(&off);

            // To be first, and be woken to a mutex that is taken again, is to have been overtaken.
            let overtaken = listed && sleepers.is_first(&entry);
            if !listed {
                entry.blocker.set(match sleepers.first() {
                    Some(first) => first.blocker.get(),
                    None => Blocker::claim(self),
                });
                let behind = rules.place(rank, &sleepers);
                // SAFETY: `place` can only have borrowed from this list. The loop has one way out,
                // which removes the entry. Its cells are only accessed under the wait lock.
                unsafe { sleepers.insert(&entry, behind) };
                if let Some(behind) = behind {
                    behind.standing.count_a_pass();
                    if behind.watch.overtaker {
                        sleepers.wake(behind);
                    }
                }
                listed = true;
            }

            let owner = match self.review(&entry, overtaken, limit, rules, &sleepers) {
                Continue(owner) => owner,
                Break(outcome) => {
                    sys::stay_awake();
                    // SAFETY: The entry was inserted above, and nobody else removes it.
                    unsafe { sleepers.remove(&entry) };
                    if sleepers.first().is_none() {
                        entry.blocker.get().release();
                    }
                    self.keep_waking(&sleepers, entry.watch, outcome.is_ok());
                    return outcome;
                }
            };
            let blocker = entry.blocker.get();
            blocker.name(owner.pid());
            drop(sleepers);

            if !(overtaken && self.spin_for_handoff(me, owner, limit.deadline, &off)) {
                sys::count(Event::MutexSlept, &off);
                drop(off);
                blocker.shown_during(|| sys::sleep_until(limit.deadline));
            }
        }
    }

    /// Ends the wait, or else returns the owner, with the task prepared to sleep.
    fn review<R: Rules>(
        &self,
        me: &Sleeper,
        overtaken: bool,
        limit: Limit,
        rules: &R,
        sleepers: &Sleepers<'_>,
    ) -> ControlFlow<Result<(), Abort<R::Refusal>>, Owner> {
        // A handoff comes before any reason to give up: nobody else would unlock.
        if me.granted.get() {
            return Break(Ok(()));
        }
        let requests = Requests::WAKE
            | Requests::HANDOFF.only_if(overtaken)
            | Requests::WATCH.only_if(me.watch.is_for_owners());
        let Some(owner) = self.word.take_or_ask(Some(me.who), requests) else {
            return Break(Ok(()));
        };

        // Signals and wounds come without the wait lock. One that we miss below will wake us.
        sys::prepare_to_sleep(limit.signals);
        if sys::signal_pending(limit.signals) {
            return Break(Err(Abort::Interrupted));
        }
        if limit.deadline.has_passed() {
            return Break(Err(Abort::TimedOut));
        }
        let verdict = rules
            .may_wait(owner)
            .and_then(|()| rules.may_sleep(owner, sleepers));
        match verdict {
            Ok(()) => Continue(owner),
            Err(refusal) => Break(Err(Abort::Refused(refusal))),
        }
    }

    /// A sleeper that leaves may have used up the wake-up that the others were counting on. If it
    /// watched for them, the next must take over: at once, unless the mutex is ours now, and so in
    /// the hands of one that they have no quarrel with.
    fn keep_waking(&self, sleepers: &Sleepers<'_>, watched: Watch, acquired: bool) {
        let Some(first) = sleepers.first() else {
            return;
        };
        let requests = Requests::WAKE | Requests::WATCH.only_if(watched.owner_if_first);
        match self.word.take_or_ask(None, requests) {
            Some(owner) => first.blocker.get().name(owner.pid()),
            None => sleepers.wake(first),
        }
        if watched.owner_if_first && !acquired {
            watchers(sleepers).for_each(|watcher| sleepers.wake(watcher));
        }
    }

    /// Unlocks a mutex whose sleepers have made `requests`.
    #[inline(never)]
    pub(super) fn unlock_and_wake(&self, me: Owner, mut requests: Requests) {
        // From the release to the wake-up, all the sleepers depend on this task.
        let off = PreemptOff::new();
        trace::release(self);
        // Requests are only ever added, so this goes round at most twice.
        while !requests.has(Requests::HANDOFF) {
            match self.word.release(me, Some(requests)) {
                Ok(()) => return wake(&self.sleepers(&off), requests),
                Err(more) => requests = more,
            }
        }

        // Whoever asked may have left since, or be first no longer.
        let sleepers = self.sleepers(&off);
        let heir = sleepers.first();
        requests = self.word.pass_to(heir.map(|heir| heir.who));
        if let Some(heir) = heir {
            heir.granted.set(true);
            sys::count(Event::MutexHandoff, &off);
        }
        wake(&sleepers, requests);
    }
}

fn wake(sleepers: &Sleepers<'_>, requests: Requests) {
    let Some(first) = sleepers.first() else {
        return;
    };
    sleepers.wake(first);
    if requests.has(Requests::WATCH) {
        let others = watchers(sleepers).filter(|watcher| !sleepers.is_first(watcher));
        others.for_each(|watcher| sleepers.wake(watcher));
    }
}

/// The sleepers that must hear of a new owner.
fn watchers<'a>(sleepers: &'a Sleepers<'_>) -> impl Iterator<Item = &'a Entry<Sleeper>> {
    let mut covered = false;
    sleepers.iter().filter(move |sleeper| {
        let is_first = sleeper.watch.owner_if_first && !covered;
        covered |= is_first;
        is_first || sleeper.watch.owner
    })
}
