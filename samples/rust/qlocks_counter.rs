// SPDX-License-Identifier: GPL-2.0

//! A counter under a spinlock, shared between a task and a timer interrupt.
//!
//! Loading the module makes both add to it until the timer has fired 100 times, and logs the sums.

use kernel::prelude::*;
use kernel::sync::{Arc, ArcBorrow};
use kernel::time::hrtimer::{
    HrTimer, HrTimerCallback, HrTimerCallbackContext, HrTimerPointer, HrTimerRestart,
    RelativeHardMode,
};
use kernel::time::{Delta, Monotonic};
use qlocks::{new_spinlock_irq, SpinLockIrq};

module! {
    type: Sample,
    name: "qlocks_counter",
    description: "qlocks sample: a counter shared with a timer",
    license: "GPL",
}

const TICKS: u64 = 100;
const PERIOD: Delta = Delta::from_micros(500);

#[derive(Default)]
struct Counts {
    total: u64,
    by_timer: u64,
}

#[pin_data]
struct Counter {
    /// With a plain `SpinLock`, the timer could interrupt the holder and wait for it for ever.
    #[pin]
    counts: SpinLockIrq<Counts>,
    #[pin]
    timer: HrTimer<Self>,
}

kernel::impl_has_hr_timer! {
    impl HasHrTimer<Self> for Counter {
        mode: RelativeHardMode<Monotonic>, field: self.timer
    }
}

impl HrTimerCallback for Counter {
    type Pointer<'a> = Arc<Self>;

    fn run(
        this: ArcBorrow<'_, Self>,
        mut timer: HrTimerCallbackContext<'_, Self>,
    ) -> HrTimerRestart {
        let mut counts = this.counts.lock();
        counts.total += 1;
        counts.by_timer += 1;
        if counts.by_timer == TICKS {
            return HrTimerRestart::NoRestart;
        }
        timer.forward_now(PERIOD);
        HrTimerRestart::Restart
    }
}

struct Sample;

impl kernel::Module for Sample {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let counter = pin_init!(Counter {
            counts <- new_spinlock_irq!(Counts::default()),
            timer <- HrTimer::new(),
        });
        let counter = Arc::pin_init(counter, GFP_KERNEL)?;
        let _running = counter.clone().start(PERIOD);

        let mut by_task = 0u64;
        let Counts { total, by_timer } = loop {
            let mut counts = counter.counts.lock();
            if counts.by_timer == TICKS {
                break core::mem::take(&mut *counts);
            }
            counts.total += 1;
            by_task += 1;
        };
        pr_info!("total={total} timer={by_timer} task={by_task}\n");
        Ok(Self)
    }
}
