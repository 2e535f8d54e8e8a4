// SPDX-License-Identifier: GPL-2.0

//! The way to a lock that is taken.

use super::node::{Grant, Level, Tail, BARE_GRANT};
use super::policy::Policy;
use super::word::{LockWord, Word};
use crate::event::Event;
use crate::sys::{self, trace, PreemptOff};

/// How long to leave a word in handover alone: about one trip of its cache line. A look any sooner
/// would only take the line from the waiter that needs it to finish.
const HANDOVER_PAUSES: u32 = 3;

/// How often to look at a word in handover before queueing behind it. The bound keeps two other
/// CPUs from starving us by handing the lock back and forth.
const HANDOVER_POLLS: u32 = 512;

#[inline(always)]
pub(super) fn acquire<P: Policy>(word: &Word, seen: LockWord, off: &PreemptOff) {
    if !try_pending(word, seen, off) {
        queue::<P>(word, off);
    }
}

/// The first contender waits on the word itself, and so spares a node's cache line.
#[inline(always)]
fn try_pending(word: &Word, mut seen: LockWord, off: &PreemptOff) -> bool {
    // (0, 1, 0) -> (0, 0, 1) is moments away, and frees the pending bit.
    if seen == LockWord::HANDOVER {
        sys::pause(HANDOVER_PAUSES);
        let settled = || Some(word.peek()).filter(|&now| now != LockWord::HANDOVER);
        seen = sys::spin_for(HANDOVER_POLLS, settled).unwrap_or(seen);
    }
    if seen.is_contended() || !word.set_pending() {
        return false;
    }

    if word.has_tail() {
        // The head may have looked before our bit was there, and be taking the lock right now.
        word.undo_pending();
        sys::count(Event::SpinPendingUndone, off);
        return false;
    }

    // (0, 1, *): whoever queues from now on waits for us.
    sys::count(Event::SpinPending, off);
    sys::spin_until(|| word.is_released().then_some(()));
    word.take_as_pending();
    true
}

#[inline(never)]
fn queue<P: Policy>(word: &Word, off: &PreemptOff) {
    let level = Level::claim(off);
    trace::begin(word, trace::Wait::Spin);
    match level.tail() {
        Some(me) => wait_in_line::<P>(word, me, off),
        None => sys::spin_until(|| word.take_if_free().then_some(())),
    }
    trace::end(word, trace::Outcome::Acquired);
}

fn wait_in_line<P: Policy>(word: &Word, me: Tail, off: &PreemptOff) {
    me.node().reset();
    P::arrive(me.node(), off);
    // The node may have been a cache miss, long enough for the lock to come free.
    if word.take_if_free() {
        return;
    }
    sys::count(Event::SpinQueued, off);

    let mut head = P::lead(wait_for_head(word, me), off);
    if claim(word, me, &mut head, off) {
        head.pass_on(sys::spin_until(|| me.node().next()), off);
    }
}

/// Joins the queue, and returns at the front of it.
fn wait_for_head(word: &Word, me: Tail) -> Grant {
    let Some(prev) = word.swap_tail(me) else {
        return BARE_GRANT;
    };
    prev.node().set_next(Some(me));
    me.node().wait_for_grant()
}

/// Waits for `(n, 0, 0)`: the holder and the pending waiter are gone.
fn wait_for_word(word: &Word, me: Tail, head: &mut impl Policy, off: &PreemptOff) -> LockWord {
    sys::spin_until(|| {
        head.reorder(me.node(), off);
        Some(word.observe()).filter(|seen| !seen.is_locked() && !seen.is_pending())
    })
}

/// Takes the lock. Returns whether there is a successor, linked yet or not, to be made the head.
fn claim(word: &Word, me: Tail, head: &mut impl Policy, off: &PreemptOff) -> bool {
    loop {
        let seen = wait_for_word(word, me, head, off);
        if seen.tail() != Some(me) {
            // While there is a tail, nobody else can take the lock.
            word.take_as_head();
            return true;
        }
        if head.close(word, seen, off) {
            return false;
        }
        // A newcomer, or only a pending bit that will be undone. That promises no successor, as its
        // setter may have no node. Each contender sets the bit at most once.
    }
}
