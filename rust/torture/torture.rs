// SPDX-License-Identifier: GPL-2.0

//! Tortures the locks of qlocks, and the kernel's own for comparison.
//!
//! A write to debugfs ([`rig`]) is parsed ([`command`]) and carried out by the writer itself
//! ([`control`]). It starts threads ([`worker`]) that take locks ([`workload`]) and check the data
//! under them ([`record`]), and others that get in their way ([`disturb`]). It watches them
//! ([`watchdog`]) and says how it went ([`report`]).
//!
//! See `Documentation/torture.rst`.

#![deny(unsafe_code)]

mod breach;
mod command;
mod control;
mod disturb;
mod fairness;
mod histogram;
mod lifeline;
mod random;
mod record;
mod report;
mod rig;
mod run;
#[allow(unsafe_code)]
mod sys;
mod text;
mod watchdog;
mod worker;
mod workload;

use kernel::{prelude::*, sync::Arc};
use rig::Rig;
use sys::{files::Folder, thread::Thread};

module! {
    type: Torture,
    name: "qlocks_torture",
    description: "Torture test for qlocks",
    license: "GPL",
}

struct Torture {
    rig: Arc<Rig>,
    _first_run: Option<Thread>,
    _folder: Folder<Rig>,
}

impl kernel::Module for Torture {
    fn init(module: &'static ThisModule) -> Result<Self> {
        let command = sys::init(module);
        let rig = Rig::new()?;
        let folder = Folder::new(&rig, rig::FILES)?;
        let first_run = (!command.is_empty()).then(|| Rig::run_in_background(&rig, command));
        let first_run = first_run.transpose().inspect_err(|_| rig.close())?;
        Ok(Self {
            rig,
            _first_run: first_run,
            _folder: folder,
        })
    }
}

impl Drop for Torture {
    /// Ends the current run. Dropping the fields then waits for whoever is in charge of it.
    fn drop(&mut self) {
        self.rig.close();
    }
}
