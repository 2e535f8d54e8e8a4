// SPDX-License-Identifier: GPL-2.0

//! Prints `bench.csv` as a table, and draws plots beside it. Fails if the run is void.

mod goal;
mod plot;
mod row;

use row::Row;
use std::{env, error::Error, fs, path::Path, process::ExitCode};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

fn print_table(rows: &[Row]) {
    println!(
        "{:<22}{:>7}{:>7}{:>17}{:>17}{:>14}{:>18}  short of",
        "case", "threads", "ratio", "95% interval", "Mops/s", "fairness", "p99 wait, ns"
    );
    for row in rows {
        let pair = |both: row::Both, scale: f64, digits: usize| {
            format!(
                "{:.digits$}/{:.digits$}",
                both.ours * scale,
                both.rival * scale
            )
        };
        let line = format!(
            "{:<22}{:>7}{:>7.2}{:>17}{:>17}{:>14}{:>18}  {}",
            row.case,
            row.threads,
            row.ratio,
            format!("{:.2} to {:.2}", row.low, row.high),
            pair(row.ops_per_sec, 1e-6, 2),
            pair(row.fairness, 1.0, 3),
            pair(row.wait_p99_ns, 1.0, 0),
            goal::shortfalls(row).join(", ")
        );
        println!("{}", line.trim_end());
    }
    println!("Pairs of figures are ours/the rival's.");
}

fn report(csv: &Path) -> Result {
    let rows = Row::parse_all(&fs::read_to_string(csv)?)?;
    print_table(&rows);
    if !rows.iter().any(|row| row.lock() == "control") {
        return Err("the run is void: it has no control".into());
    }
    if let Some(row) = rows.iter().find(|row| goal::voids_the_run(row)) {
        let (label, ratio, tolerance) = (row.label(), row.ratio, goal::CONTROL_TOLERANCE);
        let why = format!("{label} came out at {ratio}, not 1 ± {tolerance}");
        return Err(format!("the run is void: {why}. Is the machine idle?").into());
    }
    plot::throughput(&csv.with_file_name("bench-throughput.svg"), &rows)?;
    plot::waits(&csv.with_file_name("bench-waits.svg"), &rows)
}

fn main() -> ExitCode {
    let Some(csv) = env::args_os().nth(1) else {
        eprintln!("usage: selftests/bench/report bench.csv");
        return ExitCode::from(2);
    };
    let csv = Path::new(&csv);
    report(csv).map_or_else(
        |why| {
            eprintln!("{}: {why}", csv.display());
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
