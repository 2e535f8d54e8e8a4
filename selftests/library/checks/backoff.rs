// SPDX-License-Identifier: GPL-2.0

//! Each cause of a back-off, and what a transaction does about it.

use crate::support::{await_sleeper, be_realtime, beside, count, Die, Wound};
use crate::transaction::{counters, none_locked};
use kernel::prelude::*;
use qlocks::stats::Event;
use qlocks::ww::{lock_all, Backoff, Class, Context, LockError, Transaction, WwMutex};

checks![
    younger_dies_and_resumes_with_the_contended_mutex,
    younger_is_wounded_and_resumes_with_the_contended_mutex,
    normal_context_yields_to_a_realtime_task,
    nobody_yields_without_both_the_flag_and_the_priority,
    injection_always_lets_a_transaction_finish,
    swallowed_backoff_still_restarts,
    contended_mutex_is_released_if_no_longer_wanted,
];

qlocks::ww_class!(struct UrgentDie: WaitDie, realtime);
qlocks::ww_class!(struct UrgentWound: WoundWait, realtime);

/// An older context takes `b` then `a`, and a younger transaction `a` then `b`.
fn cross<C: Class>(cause: Backoff) -> Result {
    let (a, b) = (WwMutex::<_, C>::new(0), WwMutex::new(0));
    let older = Context::new();
    let (mut in_b, old_ticket) = (older.lock(&b)?, older.ticket());

    let (mut attempts, mut ticket) = (0, None);
    let younger = || {
        Transaction::new().run(
            |gather| {
                attempts += 1;
                assert!(old_ticket.is_older_than(gather.ticket()));
                assert_eq!(*ticket.get_or_insert(gather.ticket()), gather.ticket());
                if attempts > 1 {
                    // It has taken the contended mutex, and nothing else.
                    assert_eq!(gather.last_backoff(), Some(cause));
                    assert!(b.is_locked() && !a.is_locked() && !gather.contains(&b));
                }
                gather.lock_each([&a, &b])
            },
            |held| held.iter().map(|(_, value)| *value).eq([1, 2]),
        )
    };
    let (saw_both_writes, locked) = beside(younger, |_| -> Result {
        await_sleeper(&b);
        *older.lock(&a)? = 1;
        *in_b = 2;
        drop(in_b);
        Ok(())
    })?;
    locked?;
    assert!(saw_both_writes?);
    assert_eq!(attempts, 2);
    Ok(())
}

/// How often a context yields, at its next lock, to a task that is blocked on it.
fn yields<C: Class>(waiter_is_realtime: bool) -> Result<u64> {
    let (wanted, next) = (WwMutex::<_, C>::new(()), WwMutex::new(()));
    let context = Context::new();
    let guard = context.lock(&wanted)?;
    let waiter = || {
        if waiter_is_realtime {
            be_realtime();
        }
        lock_all([&wanted], |_| ())
    };
    count(Event::WwRtYield, || {
        let (theirs, ours) = beside(waiter, |_| {
            await_sleeper(&wanted);
            let locked = context.lock(&next).map(drop);
            drop(guard);
            match locked {
                Err(LockError::Deadlock(Backoff::RealTime)) => context.lock_slow(&next).map(drop),
                other => other,
            }
        })?;
        theirs.and(Ok(ours?))
    })
}

fn younger_dies_and_resumes_with_the_contended_mutex() -> Result {
    assert_eq!(count(Event::WwDied, || cross::<Die>(Backoff::Died))?, 1);
    Ok(())
}

fn younger_is_wounded_and_resumes_with_the_contended_mutex() -> Result {
    assert_eq!(
        count(Event::WwWounded, || cross::<Wound>(Backoff::Wounded))?,
        1
    );
    Ok(())
}

fn normal_context_yields_to_a_realtime_task() -> Result {
    assert_eq!(
        (yields::<UrgentDie>(true)?, yields::<UrgentWound>(true)?),
        (1, 1)
    );
    Ok(())
}

fn nobody_yields_without_both_the_flag_and_the_priority() -> Result {
    assert_eq!(
        (yields::<UrgentDie>(false)?, yields::<UrgentWound>(false)?),
        (0, 0)
    );
    assert_eq!((yields::<Die>(true)?, yields::<Wound>(true)?), (0, 0));
    Ok(())
}

fn injection_always_lets_a_transaction_finish() -> Result {
    let all = counters(100)?;
    for seed in (0..50).map(u64::wrapping_neg) {
        let mut attempts = 0;
        let injected = count(Event::WwInjected, || {
            Transaction::new().inject(seed).run(
                |gather| {
                    attempts += 1;
                    gather.lock_each(&all)
                },
                |held| assert!(held.iter().map(|(_, value)| *value).eq(0..100)),
            )
        })?;
        // The gaps double from 4, and so pass 100 after six.
        assert!((2..=7).contains(&attempts) && injected == attempts - 1);
    }
    assert!(none_locked(&all));
    Ok(())
}

fn swallowed_backoff_still_restarts() -> Result {
    let (all, mut swallowed) = (counters(30)?, 0);
    let len = Transaction::new().inject(3).run(
        |gather| {
            swallowed += all
                .iter()
                .filter(|&it| gather.lock(it) == Err(qlocks::errno::edeadlk()))
                .count();
            Ok(())
        },
        |held| held.len(),
    )?;
    assert!(swallowed > 0);
    assert_eq!(len, 30);
    Ok(())
}

fn contended_mutex_is_released_if_no_longer_wanted() -> Result {
    let all = counters(30)?;
    for ending in [Ok(()), Err(ENOSPC)] {
        let result = Transaction::new().inject(5).run(
            |gather| match gather.last_backoff() {
                None => gather.lock_each(&all),
                Some(_) => {
                    assert!(!none_locked(&all));
                    ending
                }
            },
            |held| assert!(held.is_empty() && none_locked(&all)),
        );
        assert_eq!(result, ending);
        assert!(none_locked(&all));
    }
    Ok(())
}
