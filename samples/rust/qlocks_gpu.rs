// SPDX-License-Identifier: GPL-2.0

//! GPU-style jobs, each of which reserves its buffers in whatever order its user listed them.
//!
//! Each open of `/dev/qlocks_gpu` makes the buffers `a` to `d`. A write is a job, and names its
//! buffers. A read says how many jobs have used each one:
//!
//! ```sh
//! exec 3<>/dev/qlocks_gpu
//! echo a b c a >&3 & echo d c b >&3; wait
//! cat <&3    # 1 2 2 1
//! ```

use kernel::fs::{File, Kiocb};
use kernel::iov::{IovIterDest, IovIterSource};
use kernel::miscdevice::{MiscDevice, MiscDeviceOptions, MiscDeviceRegistration};
use kernel::prelude::*;
use kernel::str::CString;
use kernel::time::{delay::fsleep, Delta};
use qlocks::ww::{lock_all, Transaction, WwMutex};

module! {
    type: Sample,
    name: "qlocks_gpu",
    description: "qlocks sample: jobs that reserve overlapping buffers",
    license: "GPL",
}

qlocks::ww_class!(struct Reservation: WaitDie);

/// A buffer, which here holds just the number of jobs that have used it.
type Buffer = WwMutex<u64, Reservation>;

struct Gpu {
    buffers: [Buffer; 4],
}

impl Gpu {
    fn buffer(&self, name: u8) -> Result<&Buffer> {
        let index = name.checked_sub(b'a').ok_or(ENOENT)?;
        self.buffers.get(usize::from(index)).ok_or(ENOENT)
    }

    /// Runs a job on all of its buffers or, after a bad name or a signal, on none.
    fn submit(&self, job: &[u8]) -> Result {
        Transaction::new().interruptible().run(
            // This starts again whenever the job has to give way to an older one.
            |gather| {
                for &name in job.iter().filter(|name| !name.is_ascii_whitespace()) {
                    gather.lock(self.buffer(name)?)?;
                }
                Ok(())
            },
            // This runs once, and sees a buffer once however often it was listed.
            |mut held| {
                for (_buffer, jobs) in held.iter_mut() {
                    let before = *jobs;
                    fsleep(Delta::from_micros(200));
                    *jobs = before + 1;
                }
            },
        )
    }

    /// The counts, all as of one moment.
    fn report(&self) -> Result<CString> {
        let mut counts = [0; 4];
        lock_all(self.buffers.each_ref(), |held| {
            for (count, (_buffer, jobs)) in counts.iter_mut().zip(held.iter()) {
                *count = *jobs;
            }
        })?;
        let [a, b, c, d] = counts;
        CString::try_from_fmt(fmt!("{a} {b} {c} {d}\n"))
    }
}

#[vtable]
impl MiscDevice for Gpu {
    type Ptr = Pin<KBox<Self>>;

    fn open(_: &File, _: &MiscDeviceRegistration<Self>) -> Result<Self::Ptr> {
        let buffers = core::array::from_fn(|_| Buffer::new(0));
        Ok(KBox::pin(Self { buffers }, GFP_KERNEL)?)
    }

    fn write_iter(kiocb: Kiocb<'_, Self::Ptr>, from: &mut IovIterSource<'_>) -> Result<usize> {
        let mut room = [0; 64];
        let job = room.get_mut(..from.len()).ok_or(E2BIG)?;
        if from.copy_from_iter(job) < job.len() {
            return Err(EFAULT);
        }
        kiocb.file().submit(job)?;
        Ok(job.len())
    }

    fn read_iter(mut kiocb: Kiocb<'_, Self::Ptr>, to: &mut IovIterDest<'_>) -> Result<usize> {
        let report = kiocb.file().report()?;
        to.simple_read_from_buffer(kiocb.ki_pos_mut(), report.to_bytes())
    }
}

#[pin_data]
struct Sample {
    #[pin]
    _device: MiscDeviceRegistration<Gpu>,
}

impl kernel::InPlaceModule for Sample {
    fn init(_: &'static ThisModule) -> impl PinInit<Self, Error> {
        let name = c"qlocks_gpu";
        try_pin_init!(Self { _device <- MiscDeviceRegistration::register(MiscDeviceOptions { name }) })
    }
}
