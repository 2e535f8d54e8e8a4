// SPDX-License-Identifier: GPL-2.0

//! Leaks. The lock stays held for ever, but nothing that it once knew of is ever touched again.
//!
//! What matters is that KASAN reports nothing.

use crate::signals::is_ended_by;
use crate::support::{await_sleeper, beside, forget_but_preempt, lockdep_is_on, on_cpu};
use crate::support::{Die, Signal, Wound};
use core::mem::forget;
use kernel::{bindings, prelude::*, sync::Completion};
use pin_init::stack_pin_init;
use qlocks::ww::{lock_all, Backoff, Class, Context, LockError, Transaction, WwMutex};
use qlocks::{new_cnalock, new_mutex, new_spinlock, MutexExt};

checks![
    // This one comes first, as it needs lockdep to be still on.
    guards_whose_locks_are_freed,
    mutex_guard_of_a_task_that_has_exited,
    ww_guard_without_a_context,
    ww_guard_whose_context_is_freed,
    ww_guard_whose_context_is_forgotten_and_freed,
    context_in_the_middle_of_a_backoff,
    all_that_a_transaction_lends,
    #[cfg(CONFIG_KASAN)]
    control,
];

/// Runs `work` in a task that has exited, and been freed, when this returns.
fn in_a_late_task(work: impl FnOnce() -> Result + Send) -> Result {
    on_cpu(0, work)??;
    // The last reference goes after one grace period, and the memory after another.
    for _ in 0..3 {
        // SAFETY: This is a task, which may sleep.
        unsafe {
            bindings::synchronize_rcu();
            bindings::rcu_barrier();
        }
    }
    Ok(())
}

/// A context that is older than the lost owner, and one that is younger, both contend.
fn lose_ww_guard<C: Class>(dispose: fn(KBox<Context<C>>), younger_dies: bool) -> Result {
    let (lost, other) = (WwMutex::<_, C>::new(()), WwMutex::new(()));
    let abandon = || {
        let context = KBox::new(Context::new(), GFP_KERNEL)?;
        forget(context.lock(&lost)?);
        dispose(context);
        Ok(())
    };
    // Holding a mutex, it would wound the owner if it could.
    is_ended_by(Signal::Mild, &lost, || {
        let older = Context::new();
        let _guard = older.lock(&other)?;
        in_a_late_task(abandon)?;
        Ok(older.lock_interruptible(&lost).map(drop)?)
    })?;

    is_ended_by(Signal::Mild, &lost, || {
        let mut backoff = None;
        let result = Transaction::new().interruptible().run(
            |gather| {
                gather
                    .lock_each([&other, &lost])
                    .inspect_err(|&error| backoff = Some(error))
            },
            |_| (),
        );
        assert_eq!(backoff == Some(qlocks::errno::edeadlk()), younger_dies);
        result
    })?;
    is_ended_by(Signal::Mild, &lost, || lost.lock_interruptible().map(drop))
}

/// Leaks guards of each kind, and frees their locks. Three of them have a stand-in in lockdep.
fn free_held_locks() -> Result {
    let outer = KBox::pin_init(new_mutex!(()), GFP_KERNEL)?;
    let lost = KBox::new([(); 2].map(WwMutex::<_, Die>::new), GFP_KERNEL)?;
    let context = Context::new();
    // With this in between, lockdep cannot just count the next on the context's entry.
    let guard = outer.lock();
    forget((context.try_lock(&lost[0])?, lost[1].try_lock()));
    forget(context);
    drop(lost);

    let mutex = KBox::pin_init(new_mutex!(()), GFP_KERNEL)?;
    let spin = KBox::pin_init(new_spinlock!(()), GFP_KERNEL)?;
    let cna = KBox::pin_init(new_cnalock!(()), GFP_KERNEL)?;
    forget(mutex.lock());
    forget_but_preempt(spin.lock());
    forget_but_preempt(cna.try_lock().ok_or(EBUSY)?);
    drop((mutex, spin, cna));

    // Now lockdep goes over each lock that was taken after this one.
    drop(guard);
    assert!(outer.try_lock().is_some());
    Ok(())
}

/// Leaks guards until lockdep turns off, and returns how many it had followed.
fn use_up_stand_ins() -> Result<usize> {
    // lockdep follows at most 48 locks in one task.
    const SHARE: usize = 32;
    for followed in 0..SHARE {
        let mutex = KBox::pin_init(new_mutex!(()), GFP_KERNEL)?;
        forget(mutex.try_lock().ok_or(EBUSY)?);
        if !lockdep_is_on() {
            return Ok(followed);
        }
    }
    Ok(SHARE + on_cpu(0, use_up_stand_ins)??)
}

fn guards_whose_locks_are_freed() -> Result {
    stack_pin_init!(let freed = Completion::new());
    stack_pin_init!(let counted = Completion::new());
    let (result, left) = beside(
        || {
            let result = free_held_locks();
            freed.complete_all();
            // lockdep would turn off at this task's exit.
            counted.wait_for_completion();
            result
        },
        |_| {
            freed.wait_for_completion();
            let left = on_cpu(0, use_up_stand_ins);
            counted.complete_all();
            left
        },
    )?;
    result?;
    // So lockdep saw nothing wrong, and every earlier check gave its stand-ins back.
    assert_eq!(left??, if cfg!(CONFIG_LOCKDEP) { 8192 - 3 } else { 0 });
    Ok(())
}

fn mutex_guard_of_a_task_that_has_exited() -> Result {
    let mutex = KBox::pin_init(new_mutex!(()), GFP_KERNEL)?;
    in_a_late_task(|| mutex.lock_killable().map(forget))?;
    assert!(mutex.try_lock().is_none());
    is_ended_by(Signal::Fatal, &*mutex, || mutex.lock_killable().map(drop))?;
    Ok(())
}

fn ww_guard_without_a_context() -> Result {
    let mutex = WwMutex::<_, Wound>::new(());
    in_a_late_task(|| mutex.lock_interruptible().map(forget))?;
    // Nothing points to the mutex, so it can even move.
    let moved = KBox::new(mutex, GFP_KERNEL)?;
    is_ended_by(Signal::Mild, &*moved, || {
        Ok(Context::new().lock_interruptible(&moved).map(drop)?)
    })?;
    Ok(())
}

fn ww_guard_whose_context_is_freed() -> Result {
    lose_ww_guard::<Die>(drop, true)?;
    lose_ww_guard::<Wound>(drop, false)?;
    Ok(())
}

fn ww_guard_whose_context_is_forgotten_and_freed() -> Result {
    lose_ww_guard::<Die>(|context| forget(KBox::into_inner(context)), true)?;
    lose_ww_guard::<Wound>(|context| forget(KBox::into_inner(context)), false)?;
    Ok(())
}

fn context_in_the_middle_of_a_backoff() -> Result {
    let (a, b) = (WwMutex::<_, Die>::new(1), WwMutex::new(2));
    let older = Context::new();
    let guard = older.lock(&b)?;
    in_a_late_task(|| {
        let context = KBox::new(Context::new(), GFP_KERNEL)?;
        let first = context.lock(&a)?;
        assert_eq!(
            context.lock(&b).err(),
            Some(LockError::Deadlock(Backoff::Died))
        );
        drop(first);
        forget(KBox::into_inner(context));
        Ok(())
    })?;

    // The class and both mutexes go on working.
    let sum = || lock_all([&a, &b], |held| held.iter().map(|(_, value)| value).sum());
    let (sum, ()) = beside(sum, |_| {
        await_sleeper(&b);
        drop(guard);
    })?;
    assert_eq!(sum, Ok(3));
    Ok(())
}

fn all_that_a_transaction_lends() -> Result {
    let mutex = WwMutex::<_, Die>::new(());
    #[expect(clippy::forget_non_drop)]
    lock_all([&mutex], |held| forget(held))?;
    assert!(!mutex.is_locked());
    Ok(())
}

#[cfg(CONFIG_KASAN)]
fn control() -> Result {
    let context = KBox::new(Context::<Die>::new(), GFP_KERNEL)?;
    let address = &raw const *context;
    drop(context);
    // SAFETY: None. This is the read that the checks above must not make, and KASAN has the
    // memory in quarantine.
    core::hint::black_box(unsafe { address.cast::<u8>().read() });
    Ok(())
}
