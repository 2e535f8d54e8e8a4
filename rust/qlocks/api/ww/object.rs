// SPDX-License-Identifier: GPL-2.0

//! What a transaction can lock.

use super::{Class, WwMutex};
use crate::raw::RawWwMutex;
use core::ops::Deref;
use core::ptr::{self, NonNull};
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
    pub(super) fn target(&self) -> &H::Target {
        &self.handle
    }

    #[inline]
    pub(super) fn raw(&self) -> &RawWwMutex {
        &self.mutex().raw
    }

    #[inline]
    pub(super) fn has(&self, mutex: &RawWwMutex) -> bool {
        ptr::eq(self.raw(), mutex)
    }

    /// The data, which stays in place when `self` moves.
    #[inline]
    pub(super) fn data(&self) -> *mut DataOf<H> {
        self.mutex().data.get()
    }

    #[inline]
    fn mutex(&self) -> &WwMutex<DataOf<H>, ClassOf<H>> {
        // SAFETY: By the type's invariant.
        unsafe { self.mutex.as_ref() }
    }
}
