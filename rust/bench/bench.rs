// SPDX-License-Identifier: GPL-2.0

//! Times the locks of qlocks against the kernel's own.
//!
//! A write to `run` in debugfs names a [`case`]. Its two locks take turns at short [`window`]s of
//! the same loop, and `result` then [`compare`]s them. See `Documentation/performance.rst`.

#![deny(unsafe_code)]

mod case;
mod command;
mod compare;
#[path = "../torture/fairness.rs"]
mod fairness;
#[allow(dead_code)]
#[path = "../torture/histogram.rs"]
mod histogram;
#[allow(dead_code)]
#[path = "../torture/random.rs"]
mod random;
mod subject;
#[allow(unsafe_code)]
mod sys;
mod time;
mod window;

use command::{Command, Help};
use compare::{Summary, COLUMNS};
use core::fmt::{self, Formatter};
use kernel::prelude::*;
use kernel::sync::{new_mutex, Arc, Mutex};
use kernel::uaccess::UserSliceReader;
use sys::files::{Access, Folder};

const MAX_COMMAND: usize = 4096;

module! {
    type: BenchModule,
    name: "qlocks_bench",
    description: "Benchmark of qlocks against the kernel's locks",
    license: "GPL",
}

#[pin_data]
struct Bench {
    #[pin]
    running: Mutex<()>,
    #[pin]
    last: Mutex<Option<Summary>>,
}

impl Bench {
    fn run(&self, text: UserSliceReader, interrupted: &mut usize) -> Result {
        // Some programs repeat a write that a signal has ended.
        if *interrupted != 0 {
            return Err(qlocks::errno::ecanceled());
        }
        if text.len() > MAX_COMMAND {
            return Err(E2BIG);
        }
        let mut bytes = KVec::new();
        text.read_all(&mut bytes, GFP_KERNEL)?;
        let parsed = core::str::from_utf8(&bytes).map_or(Err("not UTF-8"), Command::parse);
        let command = parsed.map_err(|word| {
            pr_err!(
                "{}\n",
                format_args!("refused {word:.64?}. Once each: {Help}")
            );
            EINVAL
        })?;

        let _running = self.running.try_lock().ok_or(EBUSY)?;
        let summary = Summary::measure(command);
        *interrupted = usize::from(matches!(summary, Err(error) if error == EINTR));
        *self.last.lock() = Some(summary?);
        Ok(())
    }

    fn result(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, "{COLUMNS}")?;
        self.last
            .lock()
            .map_or(Ok(()), |last| writeln!(f, "{last}"))
    }
}

struct BenchModule {
    _folder: Folder<Bench>,
}

impl kernel::Module for BenchModule {
    fn init(module: &'static ThisModule) -> Result<Self> {
        sys::init(module);
        let bench = pin_init!(Bench { running <- new_mutex!(()), last <- new_mutex!(None) });
        let files = [
            (c"run", Access::Write(Bench::run)),
            (c"result", Access::Read(Bench::result)),
            (c"help", Access::Read(|_, f| writeln!(f, "{Help}"))),
        ];
        Ok(Self {
            _folder: Folder::new(&Arc::pin_init(bench, GFP_KERNEL)?, files)?,
        })
    }
}
