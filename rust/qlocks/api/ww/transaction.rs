// SPDX-License-Identifier: GPL-2.0

//! The retry loop, written once.

use super::set::{ClassOf, DataOf, Member, Object, Set};
use super::{Backoff, Class, Handle, Held, LockError, Ticket};
use crate::raw::{RawContext, RawWwMutex};
use crate::sys::Sleep;
use core::cell::{Cell, UnsafeCell};
use kernel::prelude::*;

/// Locks a set of objects that may be known only as they are locked, and then works on them.
///
/// [`run`](Self::run) takes two closures. The first names the objects and may read their data, but
/// not change it, because it starts again after every back-off. The second runs once, with all of
/// them locked. The transaction keeps its ticket, releases everything on a back-off, takes the
/// contended mutex first, and ignores duplicates. The caller gets no guard, so it can leak none.
///
/// The first `N` mutexes need no allocation.
///
/// # Examples
///
/// Mark every node that can be reached from a root, when the edges are under the nodes' locks:
///
/// ```
/// use kernel::sync::Arc;
/// use qlocks::ww::{Lockable, Transaction, WwMutex};
///
/// qlocks::ww_class!(struct Graph: WoundWait);
///
/// struct Node(WwMutex<State, Graph>);
/// struct State {
///     next: Option<Arc<Node>>,
///     marked: bool,
/// }
///
/// impl Lockable for Node {
///     type Data = State;
///     type Class = Graph;
///
///     fn mutex(&self) -> &WwMutex<State, Graph> {
///         &self.0
///     }
/// }
///
/// let node = |next| Arc::new(Node(WwMutex::new(State { next, marked: false })), GFP_KERNEL);
/// let leaf = node(None)?;
/// let root = node(Some(leaf.clone()))?;
///
/// let marked = Transaction::new().run(
///     |gather| {
///         let mut state = gather.lock(root.clone())?;
///         while let Some(next) = &state.next {
///             state = gather.lock(next.clone())?;
///         }
///         Ok(())
///     },
///     |mut held| {
///         held.iter_mut().for_each(|(_, state)| state.marked = true);
///         held.len()
///     },
/// )?;
/// assert_eq!(marked, 2);
/// assert!(leaf.0.lock().marked);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy)]
#[must_use = "a transaction does nothing until it is run"]
pub struct Transaction<const N: usize = 16> {
    mode: Sleep,
    seed: Option<u64>,
}

impl Transaction {
    /// A transaction that no signal ends.
    #[inline]
    pub fn new() -> Self {
        Self {
            mode: Sleep::Uninterruptible,
            seed: None,
        }
    }
}

impl Default for Transaction {
    fn default() -> Self {
        Self::new()
    }
}

impl<const N: usize> Transaction<N> {
    /// Makes room on the stack for `M` mutexes, at 24 bytes each.
    #[inline]
    pub fn with_room<const M: usize>(self) -> Transaction<M> {
        let Self { mode, seed } = self;
        Transaction { mode, seed }
    }

    /// Lets a signal end any wait, with `EINTR`.
    #[inline]
    pub fn interruptible(self) -> Self {
        let mode = Sleep::Interruptible;
        Self { mode, ..self }
    }

    /// Adds random back-offs, to test that the first closure can be run again.
    #[inline]
    pub fn inject(self, seed: u64) -> Self {
        let seed = Some(seed);
        Self { seed, ..self }
    }

    /// Runs `gather` until it gets through without a back-off, and then `commit`.
    ///
    /// Any other error from `gather` ends the transaction. Nothing is held when this returns.
    #[inline]
    pub fn run<H: Handle, R>(
        self,
        mut gather: impl FnMut(&Gather<'_, '_, H>) -> Result,
        commit: impl FnOnce(Held<'_, '_, '_, H>) -> R,
    ) -> Result<R> {
        let context = RawContext::new(ClassOf::<H>::raw());
        if let Some(seed) = self.seed {
            context.core.inject(seed);
        }
        let mut slots = [const { None }; N];
        let (mut spare, mut last_backoff) = (None, None);
        loop {
            let mut attempt = Gather {
                context: &context,
                mode: self.mode,
                last_backoff,
                set: UnsafeCell::new(Set::new(&mut slots)),
                spare: Cell::new(spare),
                setback: Cell::new(None),
            };
            let gathered = gather(&attempt);

            // A back-off counts even if the closure has swallowed its error.
            let Some((contended, backoff)) = attempt.setback.take() else {
                gathered?;
                drop(attempt.spare.take());
                context.done();
                return Ok(commit(Held(attempt.set.get_mut())));
            };
            drop(attempt);
            let lock_slow = |context: &RawContext, mutex: &_| context.lock_slow(mutex, self.mode);
            // SAFETY: That is what `lock_slow` does.
            let locked = unsafe { contended.lock(&context, lock_slow) };
            spare = Some(locked.map_err(|(_, error)| error)?);
            last_backoff = Some(backoff);
        }
    }
}

/// One attempt of a [`Transaction`] at its objects.
///
/// # Invariants
///
/// `set` is borrowed only briefly, while none of the user's code runs, and loses no member for as
/// long as `self` is shared.
pub struct Gather<'s, 'c, H: Handle> {
    context: &'c RawContext,
    mode: Sleep,
    last_backoff: Option<Backoff>,
    set: UnsafeCell<Set<'s, 'c, H>>,
    /// The mutex of the last back-off. It is held, and joins the set if it is asked for again.
    spare: Cell<Option<Member<'c, H>>>,
    /// What has ended this attempt.
    setback: Cell<Option<(Object<H>, Backoff)>>,
}

impl<'c, H: Handle> Gather<'_, 'c, H> {
    /// Adds an object to the set, if it is not there yet, and shows its data.
    ///
    /// Pass errors on with `?`. `EDEADLK` starts the next attempt; `EINTR` and `ENOMEM` are the
    /// caller's.
    #[inline]
    pub fn lock(&self, object: H) -> Result<&DataOf<H>> {
        // SAFETY: That is what `lock` does.
        unsafe { self.add(object, |context, mutex| context.lock(mutex, self.mode)) }
    }

    /// As [`lock`](Self::lock), but fails with `EBUSY` sooner than wait.
    #[inline]
    pub fn try_lock(&self, object: H) -> Result<&DataOf<H>> {
        // SAFETY: That is what `try_lock` does.
        unsafe { self.add(object, RawContext::try_lock) }
    }

    /// Whether `object` is in the set already. A graph walk finds its cycles with this.
    #[inline]
    pub fn contains(&self, object: &H::Target) -> bool {
        self.find(&super::Lockable::mutex(object).raw).is_some()
    }

    /// The transaction's ticket, the same in every attempt.
    #[inline]
    pub fn ticket(&self) -> Ticket {
        self.context.core.ticket()
    }

    /// What ended the attempt before this one.
    #[inline]
    pub fn last_backoff(&self) -> Option<Backoff> {
        self.last_backoff
    }

    /// # Safety
    ///
    /// `lock` succeeds only by taking the mutex for the context.
    #[inline]
    unsafe fn add(
        &self,
        handle: H,
        lock: impl FnOnce(&RawContext, &RawWwMutex) -> Result<(), LockError>,
    ) -> Result<&DataOf<H>> {
        let object = Object::new(handle);
        if self.has_ended() {
            return Err(EDEADLK);
        }
        // SAFETY: By this function's contract.
        let data = match unsafe { object.lock(self.context, lock) } {
            Ok(member) => self.push(member)?,
            Err((object, error)) => self.refused(object, error)?,
        };
        // SAFETY: The data's mutex is held by a member of the set, which by the type's invariant
        // outlives this borrow. Exclusive access needs `&mut self`.
        Ok(unsafe { &*data })
    }

    #[inline]
    fn has_ended(&self) -> bool {
        // SAFETY: A `Cell` is never borrowed, and this thread is the only one that has `self`.
        unsafe { &*self.setback.as_ptr() }.is_some()
    }

    #[cold]
    fn refused(&self, object: Object<H>, error: LockError) -> Result<*mut DataOf<H>> {
        match error {
            LockError::AlreadyHeld => match self.spare.take() {
                Some(spare) if spare.is(object.raw()) => self.push(spare.known_as(object)),
                spare => {
                    self.spare.set(spare);
                    self.find(object.raw()).ok_or(error.into())
                }
            },
            LockError::Deadlock(backoff) => {
                self.setback.set(Some((object, backoff)));
                Err(EDEADLK)
            }
            _ => Err(error.into()),
        }
    }

    #[inline]
    fn push(&self, member: Member<'c, H>) -> Result<*mut DataOf<H>> {
        let data = member.data();
        // SAFETY: By the type's invariant. A member that is given back is dropped after the borrow.
        let pushed = unsafe { &mut *self.set.get() }.push(member);
        pushed.map(|()| data).map_err(|_| ENOMEM)
    }

    #[inline]
    fn find(&self, mutex: &RawWwMutex) -> Option<*mut DataOf<H>> {
        // SAFETY: By the type's invariant.
        Some(unsafe { &mut *self.set.get() }.find(mutex)?.data())
    }
}

/// Locks all of `objects`, duplicates once, and runs `commit`. It allocates nothing.
///
/// See the [module](super) for an example.
#[inline]
pub fn lock_all<H: Handle + Clone, R, const N: usize>(
    objects: [H; N],
    commit: impl FnOnce(Held<'_, '_, '_, H>) -> R,
) -> Result<R> {
    let gather = |gather: &Gather<'_, '_, H>| {
        (objects.iter()).try_for_each(|object| gather.lock(object.clone()).map(drop))
    };
    Transaction::new().with_room::<N>().run(gather, commit)
}
