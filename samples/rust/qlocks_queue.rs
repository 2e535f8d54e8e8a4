// SPDX-License-Identifier: GPL-2.0

//! A bounded queue of bytes, made of a mutex and two of the kernel's condition variables.
//!
//! Each open of `/dev/qlocks_queue` makes a queue. Writers wait for room and readers for bytes:
//!
//! ```sh
//! exec 3<>/dev/qlocks_queue
//! seq 1000 >&3 &
//! head -n 1000 <&3
//! ```

use kernel::fs::{File, Kiocb};
use kernel::iov::{IovIterDest, IovIterSource};
use kernel::miscdevice::{MiscDevice, MiscDeviceOptions, MiscDeviceRegistration};
use kernel::prelude::*;
use kernel::sync::{new_condvar, CondVar};
use qlocks::{new_mutex, Mutex, MutexExt};

module! {
    type: Sample,
    name: "qlocks_queue",
    description: "qlocks sample: a queue with a mutex and condition variables",
    license: "GPL",
}

const CAPACITY: usize = 64;

struct Bytes {
    buffer: [u8; CAPACITY],
    len: usize,
}

#[pin_data]
struct Queue {
    #[pin]
    bytes: Mutex<Bytes>,
    #[pin]
    filled: CondVar,
    #[pin]
    drained: CondVar,
}

#[vtable]
impl MiscDevice for Queue {
    type Ptr = Pin<KBox<Self>>;

    fn open(_: &File, _: &MiscDeviceRegistration<Self>) -> Result<Self::Ptr> {
        let queue = pin_init!(Self {
            bytes <- new_mutex!(Bytes { buffer: [0; CAPACITY], len: 0 }),
            filled <- new_condvar!(),
            drained <- new_condvar!(),
        });
        KBox::pin_init(queue, GFP_KERNEL)
    }

    fn write_iter(kiocb: Kiocb<'_, Self::Ptr>, from: &mut IovIterSource<'_>) -> Result<usize> {
        let queue = kiocb.file();
        let mut bytes = queue.bytes.lock_interruptible()?;
        while bytes.len == CAPACITY && !from.is_empty() {
            if queue.drained.wait_interruptible(&mut bytes) {
                return Err(ERESTARTSYS);
            }
        }

        // A copy may fault and sleep, which is why this lock is a mutex.
        let Bytes { buffer, len } = &mut *bytes;
        let count = from.copy_from_iter(&mut buffer[*len..]);
        *len += count;
        queue.filled.notify_all();
        copied(count, from.len())
    }

    fn read_iter(kiocb: Kiocb<'_, Self::Ptr>, to: &mut IovIterDest<'_>) -> Result<usize> {
        let queue = kiocb.file();
        let mut bytes = queue.bytes.lock_interruptible()?;
        while bytes.len == 0 && !to.is_empty() {
            if queue.filled.wait_interruptible(&mut bytes) {
                return Err(ERESTARTSYS);
            }
        }

        let Bytes { buffer, len } = &mut *bytes;
        let count = to.copy_to_iter(&buffer[..*len]);
        buffer.copy_within(count..*len, 0);
        *len -= count;
        queue.drained.notify_all();
        copied(count, to.len())
    }
}

/// To have copied nothing, with something `left` to copy, is to have been given a bad address.
fn copied(count: usize, left: usize) -> Result<usize> {
    if count == 0 && left > 0 {
        return Err(EFAULT);
    }
    Ok(count)
}

#[pin_data]
struct Sample {
    #[pin]
    _device: MiscDeviceRegistration<Queue>,
}

impl kernel::InPlaceModule for Sample {
    fn init(_: &'static ThisModule) -> impl PinInit<Self, Error> {
        let name = c"qlocks_queue";
        try_pin_init!(Self { _device <- MiscDeviceRegistration::register(MiscDeviceOptions { name }) })
    }
}
