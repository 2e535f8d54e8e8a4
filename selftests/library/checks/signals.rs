// SPDX-License-Identifier: GPL-2.0

//! Which signals end which waits.

use crate::support::{await_sleeper, beside, count, on_cpu, Die, Signal, Wound};
use kernel::prelude::*;
use pin_init::stack_pin_init;
use qlocks::stats::Event;
use qlocks::ww::{Context, Transaction, WwMutex};
use qlocks::{new_mutex, Inspect, MutexExt};

checks![
    any_signal_ends_an_interruptible_wait,
    only_a_fatal_signal_ends_a_killable_wait,
    no_signal_ends_a_plain_wait,
    free_mutex_is_taken_despite_a_signal,
    signal_ends_a_ww_wait_with_or_without_a_context,
    interrupted_transaction_commits_nothing_and_holds_nothing,
];

/// `wait` sleeps on `mutex`, which the caller holds, until `signal` ends it with `EINTR`.
pub(crate) fn is_ended_by(
    signal: Signal,
    mutex: &impl Inspect,
    wait: impl FnOnce() -> Result + Send,
) -> Result {
    let interrupted = count(Event::MutexInterrupted, || {
        let sleeper = || {
            Signal::allow();
            wait()
        };
        let (result, ()) = beside(sleeper, |task| {
            await_sleeper(mutex);
            signal.send(task);
        })?;
        assert_eq!(result, Err(EINTR));
        Ok(())
    })?;
    assert_eq!(interrupted, 1);
    Ok(())
}

/// With `signal` pending, `wait` still sleeps on `mutex` until `guard` is dropped.
fn outlasts<G>(
    signal: Signal,
    mutex: &impl Inspect,
    guard: G,
    wait: impl FnOnce() -> Result + Send,
) -> Result {
    let sleeper = || with_pending(signal, wait);
    let (result, ()) = beside(sleeper, |_| {
        await_sleeper(mutex);
        drop(guard);
    })?;
    result
}

fn with_pending(signal: Signal, work: impl FnOnce() -> Result) -> Result {
    Signal::allow();
    signal.send(current!());
    assert!(current!().signal_pending());
    work()
}

fn any_signal_ends_an_interruptible_wait() -> Result {
    stack_pin_init!(let mutex = new_mutex!(()));
    let _guard = mutex.lock();
    for signal in [Signal::Mild, Signal::Fatal] {
        is_ended_by(signal, &*mutex, || mutex.lock_interruptible().map(drop))?;
    }
    Ok(())
}

fn only_a_fatal_signal_ends_a_killable_wait() -> Result {
    stack_pin_init!(let mutex = new_mutex!(()));
    let (guard, wait) = (mutex.lock(), || mutex.lock_killable().map(drop));
    is_ended_by(Signal::Fatal, &*mutex, wait)?;
    outlasts(Signal::Mild, &*mutex, guard, wait)?;
    Ok(())
}

fn no_signal_ends_a_plain_wait() -> Result {
    stack_pin_init!(let mutex = new_mutex!(()));
    outlasts(Signal::Fatal, &*mutex, mutex.lock(), || {
        drop(mutex.lock());
        Ok(())
    })?;

    let ww = WwMutex::<_, Die>::new(());
    let transact = || Transaction::new().run(|gather| gather.lock_each([&ww]), |_| ());
    outlasts(Signal::Fatal, &ww, ww.lock(), transact)?;
    Ok(())
}

fn free_mutex_is_taken_despite_a_signal() -> Result {
    stack_pin_init!(let mutex = new_mutex!(()));
    on_cpu(0, || {
        with_pending(Signal::Fatal, || mutex.lock_interruptible().map(drop))
    })??;
    Ok(())
}

fn signal_ends_a_ww_wait_with_or_without_a_context() -> Result {
    let mutex = WwMutex::<_, Wound>::new(());
    let _guard = mutex.lock();
    is_ended_by(Signal::Mild, &mutex, || {
        mutex.lock_interruptible().map(drop)
    })?;
    is_ended_by(Signal::Mild, &mutex, || {
        Ok(Context::new().lock_interruptible(&mutex).map(drop)?)
    })?;
    Ok(())
}

fn interrupted_transaction_commits_nothing_and_holds_nothing() -> Result {
    // Under wait-die the signal finds it in the slow wait, and under wound-wait in the first.
    fn interrupt<C: qlocks::ww::Class>() -> Result {
        let (free, taken) = (WwMutex::<_, C>::new(()), WwMutex::new(()));
        let older = Context::new();
        let _guard = older.lock(&taken)?;
        is_ended_by(Signal::Mild, &taken, || {
            let transaction = Transaction::new().interruptible();
            transaction.run(|gather| gather.lock_each([&free, &taken]), |_| ())
        })?;
        assert!(!free.is_locked());
        Ok(())
    }
    assert_eq!(count(Event::WwBackoff, interrupt::<Die>)?, 1);
    assert_eq!(count(Event::WwBackoff, interrupt::<Wound>)?, 0);
    Ok(())
}
