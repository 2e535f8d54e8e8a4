// SPDX-License-Identifier: GPL-2.0

//! The locks' sizes, beside those of the kernel's own.

use crate::support::{size_of_c_ww_mutex, Die};
use kernel::{bindings, prelude::*};
use qlocks::ww::WwMutex;
use qlocks::{CnaLock, Mutex, Osq, SpinLock};

checks![locks_are_no_larger_than_promised,];

fn locks_are_no_larger_than_promised() -> Result {
    let (spin, cna, osq) = (
        size_of::<SpinLock<()>>(),
        size_of::<CnaLock<()>>(),
        size_of::<Osq<()>>(),
    );
    let (mutex, ww) = (size_of::<Mutex<()>>(), size_of::<WwMutex<(), Die>>());
    let (c_mutex, c_ww) = (size_of::<bindings::mutex>(), size_of_c_ww_mutex());
    pr_info!(
        "bytes: spin={spin} cna={cna} osq={osq} mutex={mutex} (C {c_mutex}) ww={ww} (C {c_ww})\n"
    );

    assert!(osq == 4 && spin == cna && spin <= size_of::<bindings::spinlock_t>());
    assert!(mutex <= c_mutex && ww <= c_ww + 8);
    assert!(cfg!(CONFIG_LOCKDEP) || (spin == 4 && ww <= mutex + 8));
    Ok(())
}
