// SPDX-License-Identifier: GPL-2.0

//! Error codes for which the `kernel` crate of Linux 7.2 has no constant.

use kernel::{bindings, error::Error};

/// `EALREADY`.
#[inline]
pub fn ealready() -> Error {
    Error::from_errno(-(bindings::EALREADY as i32))
}

/// `ECANCELED`.
#[inline]
pub fn ecanceled() -> Error {
    Error::from_errno(-(bindings::ECANCELED as i32))
}

/// `EDEADLK`.
#[inline]
pub fn edeadlk() -> Error {
    Error::from_errno(-(bindings::EDEADLK as i32))
}
