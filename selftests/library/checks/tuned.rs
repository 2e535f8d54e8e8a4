// SPDX-License-Identifier: GPL-2.0

//! What the module's parameters change. Each of these holds only under some settings.

use crate::support::{count, on_cpu};
use crate::transaction::counters;
use kernel::prelude::*;
use qlocks::{current_domain, stats::Event, ww::Transaction};

checks![
    first_two_cpus_share_a_domain,
    first_two_cpus_have_a_domain_each,
    backoffs_are_injected,
    no_backoff_is_injected,
];

fn domains() -> Result<[u32; 2]> {
    Ok([on_cpu(0, current_domain)?, on_cpu(1, current_domain)?])
}

fn injected() -> Result<u64> {
    let all = counters(10)?;
    count(Event::WwInjected, || {
        Transaction::new().run(|gather| gather.lock_each(&all), |_| ())
    })
}

fn first_two_cpus_share_a_domain() -> Result {
    assert_eq!(domains()?, [0, 0]);
    Ok(())
}

fn first_two_cpus_have_a_domain_each() -> Result {
    assert_eq!(domains()?, [0, 1]);
    Ok(())
}

fn backoffs_are_injected() -> Result {
    assert!(injected()? > 0);
    Ok(())
}

fn no_backoff_is_injected() -> Result {
    assert_eq!(injected()?, 0);
    Ok(())
}
