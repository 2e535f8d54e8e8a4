// SPDX-License-Identifier: GPL-2.0

//! The parts of `rust/torture` that need no kernel, compiled unchanged and tested on the host.
//!
//! Each property runs on `CASES` seeds, starting at `SEED`, and a failure names its own.

#![cfg(test)]

// Some of what these offer is only for the module.
#[allow(dead_code, unused_imports)]
#[path = "../../../rust/torture"]
mod torture {
    pub(crate) mod command;
    pub(crate) mod fairness;
    pub(crate) mod histogram;
    pub(crate) mod random;
}

mod examples;
mod generate;
mod properties;
mod statistics;

use torture::{
    command::{Command, Machine},
    random::Random,
};

const EVENTS: &[&str] = &["spin_queued", "mutex_slept", "ww_died"];

/// A machine on which every disturbance can be had.
const PC: Machine<'static> = Machine {
    cpus: 4,
    hotplug: true,
    nmi: true,
    realtime: false,
    events: EVENTS,
    seed: 99,
};

/// The command, or the text of its refusal.
fn parse(text: impl AsRef<[u8]>) -> Result<Command, String> {
    Command::parse(text.as_ref(), &PC).map_err(|refusal| refusal.to_string())
}

fn for_each_seed(property: impl Fn(&mut Random) + std::panic::RefUnwindSafe) {
    let setting = |name, default| std::env::var(name).map_or(default, |v| v.parse().expect(name));
    let first: u64 = setting("SEED", 0);
    for seed in first..first + setting("CASES", 3000) {
        let outcome = std::panic::catch_unwind(|| property(&mut Random::new(seed, 0)));
        assert!(outcome.is_ok(), "repeat with SEED={seed} CASES=1");
    }
}
