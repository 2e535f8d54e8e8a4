// SPDX-License-Identifier: GPL-2.0

//! The objects that a transaction holds.

use super::{Class, LockError, WwMutex};
use crate::raw::{RawContext, RawWwMutex};
use crate::sys::Relaxed;
use core::{ops::Deref, ptr::NonNull};
use kernel::prelude::*;
use kernel::sync::aref::{ARef, AlwaysRefCounted};
use kernel::sync::Arc;

/// An object that a ww mutex guards. Several objects may share one.
pub trait Lockable {
    /// What the mutex holds.
    type Data;

    /// The mutex's class.
    type Class: Class;

    /// The mutex.
    fn mutex(&self) -> &WwMutex<Self::Data, Self::Class>;
}

impl<T, C: Class> Lockable for WwMutex<T, C> {
    type Data = T;
    type Class = C;

    #[inline]
    fn mutex(&self) -> &Self {
        self
    }
}

/// A way to keep a [`Lockable`] alive and in place while it is locked: `&T`, `Arc<T>` or `ARef<T>`.
pub trait Handle: Deref<Target: Lockable> + private::Stable {}

impl<H: Deref<Target: Lockable> + private::Stable> Handle for H {}

mod private {
    /// Moving the pointer leaves its target where it is, and borrowed only as shared.
    pub trait Stable {}
}

impl<T: ?Sized> private::Stable for &T {}
impl<T: ?Sized> private::Stable for Arc<T> {}
impl<T: AlwaysRefCounted> private::Stable for ARef<T> {}

pub(super) type DataOf<H> = <<H as Deref>::Target as Lockable>::Data;
pub(super) type ClassOf<H> = <<H as Deref>::Target as Lockable>::Class;

/// An object and its mutex, asked for once: [`Lockable::mutex`] might not say the same twice.
///
/// # Invariants
///
/// `mutex` is valid for as long as `handle` is kept.
pub(super) struct Object<H: Handle> {
    handle: H,
    mutex: NonNull<WwMutex<DataOf<H>, ClassOf<H>>>,
}

impl<H: Handle> Object<H> {
    #[inline]
    pub(super) fn new(handle: H) -> Self {
        // INVARIANT: The mutex is borrowed from the target, which a stable handle keeps in place.
        let mutex = NonNull::from(handle.mutex());
        Self { handle, mutex }
    }

    #[inline]
    fn mutex(&self) -> &WwMutex<DataOf<H>, ClassOf<H>> {
        // SAFETY: By the type's invariant.
        unsafe { self.mutex.as_ref() }
    }

    #[inline]
    pub(super) fn raw(&self) -> &RawWwMutex {
        &self.mutex().raw
    }

    /// Calls `lock`, and keeps the object either way.
    ///
    /// # Safety
    ///
    /// `lock` succeeds only by taking the mutex for the context.
    #[inline]
    pub(super) unsafe fn lock(
        self,
        context: &RawContext,
        lock: impl FnOnce(&RawContext, &RawWwMutex) -> Result<(), LockError>,
    ) -> Result<Member<'_, H>, (Self, LockError)> {
        match lock(context, self.raw()) {
            Ok(()) => Ok(Member {
                object: self,
                context,
            }),
            Err(error) => Err((self, error)),
        }
    }
}

/// A locked object. Dropping it unlocks, and only then lets go of the object.
///
/// # Invariants
///
/// `context` holds the object's mutex, and this value stands for that one acquisition.
pub(super) struct Member<'c, H: Handle> {
    object: Object<H>,
    context: &'c RawContext,
}

impl<H: Handle> Member<'_, H> {
    #[inline]
    pub(super) fn is(&self, mutex: &RawWwMutex) -> bool {
        core::ptr::eq(self.object.raw(), mutex)
    }

    /// The same acquisition under the name of `object`, if that shares its mutex.
    pub(super) fn known_as(mut self, object: Object<H>) -> Self {
        if self.is(object.raw()) {
            self.object = object;
        }
        self
    }

    /// The data, which stays in place when the member moves.
    #[inline]
    pub(super) fn data(&self) -> *mut DataOf<H> {
        self.object.mutex().data.get()
    }

    #[inline]
    fn open(&mut self) -> (&H::Target, &mut DataOf<H>) {
        // SAFETY: By the type's invariant, and `self` is borrowed exclusively.
        (&self.object.handle, unsafe { &mut *self.data() })
    }
}

impl<H: Handle> Drop for Member<'_, H> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: By the type's invariant.
        unsafe { self.context.unlock(self.object.raw()) }
    }
}

/// Members in the order of their arrival: the first in slots that the caller lends, then on the heap.
pub(super) struct Set<'s, 'c, H: Handle> {
    slots: &'s mut [Option<Member<'c, H>>],
    spill: KVec<Member<'c, H>>,
    len: usize,
}

impl<'s, 'c, H: Handle> Set<'s, 'c, H> {
    #[inline]
    pub(super) fn new(slots: &'s mut [Option<Member<'c, H>>]) -> Self {
        Self {
            slots,
            spill: KVec::new(),
            len: 0,
        }
    }

    /// Adds `member`, or gives it back if there is no memory. Runs none of the user's code.
    #[inline]
    pub(super) fn push(&mut self, member: Member<'c, H>) -> Result<(), Member<'c, H>> {
        member.object.raw().note.store(self.len, Relaxed);
        if let Some(slot) = self.slots.get_mut(self.len) {
            *slot = Some(member);
        } else if self.spill.reserve(1, GFP_KERNEL).is_ok() {
            (self.spill.push_within_capacity(member)).map_err(|full| full.0)?;
        } else {
            return Err(member);
        }
        self.len += 1;
        Ok(())
    }

    /// The member with `mutex`, found by the index that was left in it.
    #[inline]
    pub(super) fn find(&mut self, mutex: &RawWwMutex) -> Option<&mut Member<'c, H>> {
        let index = mutex.note.load(Relaxed);
        let member = match index.checked_sub(self.slots.len()) {
            None => self.slots[index].as_mut(),
            Some(index) => self.spill.get_mut(index),
        };
        member.filter(|member| member.is(mutex))
    }
}

impl<H: Handle> Drop for Set<'_, '_, H> {
    /// Unlocks last first, so that whoever waits for the first mutex finds the others free.
    #[inline]
    fn drop(&mut self) {
        while self.spill.pop().is_some() {}
        for slot in self.slots.iter_mut().take(self.len).rev() {
            *slot = None;
        }
    }
}

/// All the objects of a transaction, locked, each once, in the order in which they were asked for.
pub struct Held<'a, 's, 'c, H: Handle>(pub(super) &'a mut Set<'s, 'c, H>);

impl<H: Handle> Held<'_, '_, '_, H> {
    /// How many different mutexes are held.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len
    }

    /// Whether nothing is held.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The data of `object`, if it is held. It takes constant time.
    #[inline]
    pub fn get_mut(&mut self, object: &H::Target) -> Option<&mut DataOf<H>> {
        Some(self.0.find(&object.mutex().raw)?.open().1)
    }
}

impl<'a, 's, 'c, H: Handle> Held<'a, 's, 'c, H> {
    /// Each object with its data. Of objects that share a mutex, only the first is here.
    #[inline]
    pub fn iter_mut(
        &mut self,
    ) -> impl Iterator<Item = (&H::Target, &mut DataOf<H>)> + use<'_, 'a, 's, 'c, H> {
        let slots = self.0.slots.iter_mut().map_while(Option::as_mut);
        Iterator::chain(slots, self.0.spill.iter_mut()).map(Member::open)
    }
}
