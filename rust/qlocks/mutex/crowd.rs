// SPDX-License-Identifier: GPL-2.0

//! Taking turns at a mutex that has a crowd of sleepers.
//!
//! Two tasks that lock in tight loops do little more than one would, as the mutex spends its time
//! on the way between their caches. They also keep the CPUs from the sleeper that has been woken.
//! So one of them joins the sleepers. The first of those then leaves the other task alone for a
//! turn, unless the mutex falls idle, or else it would only start the same fight again.

use super::optimistic::is_worth_it;
use super::{Mutex, Owner};
use crate::event::Event;
use crate::sys::{self, per_cpu, Atomic, PreemptOff, Relaxed};

/// A CPU is in a fight if it has met this many held mutexes within [`STREAK_NS`].
const STREAK: u32 = 8;
const STREAK_NS: u64 = 16_000;
/// After a turn, the sleeper's CPU starts no streak for this long: it is for the rival to give way.
const GRACE_NS: u64 = 50_000;

/// Long beside a wake-up, and short beside a time slice.
const TURN_NS: u64 = 500_000;
/// Each look at the mutex takes the cache line from the task whose turn it is, so they are far apart.
const PAUSES_BETWEEN_LOOKS: u32 = 1024;
/// This ends a turn if the clock is a coarse one.
const MAX_LOOKS: u32 = 64;
/// A mutex that stays free for a few trips of its cache line has room for another task.
const IDLE_POLLS: u32 = 32;

struct Streak {
    length: Atomic<u32>,
    start_ns: Atomic<u64>,
}

per_cpu! {
    static CONTENTION: Streak = Streak {
        length: Atomic::new(0),
        start_ns: Atomic::new(0),
    };
}

/// Counts one more held mutex, and returns whether that completes a streak in time.
fn is_in_a_fight(off: &PreemptOff) -> bool {
    let Streak { length, start_ns } = CONTENTION.of(off.cpu());
    let count = (length.load(Relaxed) + 1) % STREAK;
    length.store(count, Relaxed);
    if count != 0 {
        return false;
    }
    let (start, now) = (start_ns.load(Relaxed), sys::now_ns());
    start_ns.store(now.max(start), Relaxed);
    (start..start + STREAK_NS).contains(&now)
}

impl Mutex {
    /// Returns whether a contender should sleep without spinning, and so give its rival a turn.
    pub(super) fn gives_way(&self, off: &PreemptOff) -> bool {
        if !is_in_a_fight(off) || sys::is_realtime() {
            return false;
        }
        let sleepers = self.sleepers(off);
        let Some(first) = sleepers.first().filter(|_| sleepers.is_crowd()) else {
            return false;
        };
        first.held_back.set(true);
        sys::count(Event::MutexGaveWay, off);
        true
    }

    /// Waits, without asking for the mutex, while a running task makes good use of it.
    pub(super) fn sit_out_a_turn(&self, me: Owner, off: &PreemptOff) {
        sys::count(Event::MutexSatOut, off);
        let end = sys::now_ns() + TURN_NS;
        sys::spin_for(MAX_LOOKS, || {
            let owner = sys::spin_for(IDLE_POLLS, || self.owner());
            let go_on =
                owner.is_some_and(|owner| is_worth_it(owner, me, off)) && sys::now_ns() < end;
            if go_on {
                sys::spin_for(PAUSES_BETWEEN_LOOKS, || sys::need_resched().then_some(()));
            }
            (!go_on).then_some(())
        });
        let streak = CONTENTION.of(off.cpu());
        streak.start_ns.store(sys::now_ns() + GRACE_NS, Relaxed);
    }
}
