// SPDX-License-Identifier: GPL-2.0

//! A user of the spinlock, for the suite to disassemble and to load.

use kernel::prelude::*;
use qlocks::{new_spinlock, SpinLock};

module! {
    type: FastPath,
    name: "fast_path",
    description: "Takes a spinlock of qlocks once",
    license: "GPL",
}

/// One lock and one unlock, under a name that the disassembler can be given.
#[no_mangle]
#[inline(never)]
extern "C" fn lock_and_unlock(flag: &SpinLock<bool>) {
    *flag.lock() = true;
}

struct FastPath;

impl kernel::Module for FastPath {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let flag = KBox::pin_init(new_spinlock!(false), GFP_KERNEL)?;
        lock_and_unlock(&flag);
        let set = *flag.try_lock().ok_or(EBUSY)?;
        set.then_some(Self).ok_or(EINVAL)
    }
}
