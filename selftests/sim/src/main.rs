// SPDX-License-Identifier: GPL-2.0

//! Runs the spinlocks' own source on simulated machines, and writes a table and plots.

#[allow(dead_code, reason = "only the spinlocks' events occur")]
#[path = "../../../rust/qlocks/event.rs"]
mod event;
#[allow(dead_code, unused_imports, reason = "only lock and unlock are used")]
#[path = "../../../rust/qlocks/spin/mod.rs"]
mod spin;

mod cache;
mod machine;
mod plot;
#[cfg(test)]
mod promises;
mod sys;
mod workload;

use event::Event;
use machine::Topology;
use std::{env, error::Error, fs, io::Write, path::Path, process::ExitCode};
use workload::{Lock, Run};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const CPUS: [u32; 9] = [2, 4, 8, 16, 32, 64, 96, 144, 256];
const DOMAINS: [u32; 4] = [1, 2, 4, 8];
const BOUNDS_US: [u64; 7] = [10, 20, 50, 100, 200, 500, 1000];

const FOUR_SOCKETS: Topology = Topology {
    cpus: 4 * 36,
    domains: 4,
};

/// Both locks on every machine, in order of domains and then of CPUs.
fn sweep_machines() -> Vec<Run> {
    DOMAINS
        .into_iter()
        .flat_map(|domains| CPUS.map(|cpus| Topology { cpus, domains }))
        .flat_map(|topology| [Lock::Fifo, Lock::CNA].map(|lock| Run::simulate(lock, topology)))
        .collect()
}

fn sweep_bounds(topology: Topology) -> Vec<Run> {
    let run = |bound_ns| Run::simulate(Lock::Cna { bound_ns }, topology);
    BOUNDS_US.into_iter().map(|us| run(us * 1000)).collect()
}

fn write_table<'a>(file: &Path, runs: impl Iterator<Item = &'a Run>) -> Result {
    let mut file = fs::File::create(file)?;
    writeln!(
        file,
        "lock,bound_ns,domains,cpus,acquisitions_per_us,crossings,remote_transfers,accesses,\
         longest_handoff,worst_wait_ns,worst_passed_over_ns,cna_moved,cna_expired"
    )?;
    for run in runs {
        match run.lock {
            Lock::Fifo => write!(file, "fifo,")?,
            Lock::Cna { bound_ns } => write!(file, "cna,{bound_ns}")?,
        }
        writeln!(
            file,
            ",{},{},{:.3},{:.4},{:.3},{:.2},{},{},{},{},{}",
            run.topology.domains,
            run.topology.cpus,
            run.acquisitions_per_us(),
            run.crossings(),
            run.remote_transfers(),
            run.accesses(),
            run.longest_handoff,
            run.worst_wait_ns,
            run.worst_passed_over_ns,
            run.count(Event::CnaMoved),
            run.count(Event::CnaExpired),
        )?;
    }
    Ok(())
}

fn report(out: &Path) -> Result {
    fs::create_dir_all(out)?;
    let machines = sweep_machines();
    let bounds = sweep_bounds(FOUR_SOCKETS);
    let other_bounds = bounds.iter().filter(|run| run.lock != Lock::CNA);
    write_table(&out.join("sim.csv"), machines.iter().chain(other_bounds))?;

    let (file, name) = (
        out.join("sim-throughput.svg"),
        "Acquisitions per microsecond",
    );
    plot::scaling(&file, &machines, name, Run::acquisitions_per_us)?;
    let (file, name) = (
        out.join("sim-transfers.svg"),
        "Remote transfers per acquisition",
    );
    plot::scaling(&file, &machines, name, Run::remote_transfers)?;
    let fifo = Run::simulate(Lock::Fifo, FOUR_SOCKETS);
    plot::bounds(&out.join("sim-bound.svg"), &fifo, &bounds)
}

fn main() -> ExitCode {
    let [out] = &Vec::from_iter(env::args_os().skip(1))[..] else {
        eprintln!("usage: qlocks-sim DIR");
        return ExitCode::FAILURE;
    };
    let out = Path::new(out);
    if let Err(error) = report(out) {
        eprintln!("qlocks-sim: cannot write to {}: {error}", out.display());
        return ExitCode::FAILURE;
    }
    println!("Wrote sim.csv and its plots to {}", out.display());
    ExitCode::SUCCESS
}
