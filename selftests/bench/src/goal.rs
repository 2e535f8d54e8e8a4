// SPDX-License-Identifier: GPL-2.0

//! What each case is meant to reach.

use crate::row::Row;

/// How far from 1 the same lock on both sides may come out.
pub(crate) const CONTROL_TOLERANCE: f64 = 0.05;

pub(crate) fn voids_the_run(row: &Row) -> bool {
    row.lock() == "control" && (row.ratio - 1.0).abs() > CONTROL_TOLERANCE + f64::EPSILON
}

/// The ratio that the case must reach, and the one that it aims for.
fn ratios(row: &Row) -> (Option<f64>, Option<f64>) {
    match (row.lock(), row.threads) {
        ("spin" | "cna", 1) => (Some(1.0), None),
        ("spin_vs_floor" | "cna_vs_floor", 1) => (None, Some(0.97)),
        ("spin", 2) => (Some(1.0), Some(1.28)),
        ("cna", 2) => (Some(0.98), Some(1.28)),
        ("mutex", 1) => (Some(1.0), Some(1.1)),
        ("ww_die" | "ww_wound", 1) => (Some(1.1), Some(1.5)),
        ("mutex" | "ww_die" | "ww_wound", _) => (Some(1.0), Some(1.25)),
        _ => (None, None),
    }
}

/// Everything in which the row falls short.
pub(crate) fn shortfalls(row: &Row) -> Vec<String> {
    let (must, aim) = ratios(row);
    let mut found = Vec::new();
    // To be level with the rival, it is enough that the interval does not rule that out.
    let reached = |must| must <= if must == 1.0 { row.high } else { row.ratio };
    if let Some(must) = must.filter(|&must| !reached(must)) {
        found.push(format!("BELOW {must:.2}"));
    } else if let Some(aim) = aim.filter(|&aim| row.ratio < aim) {
        found.push(format!("aim {aim:.2}"));
    }
    if must.is_some() && row.threads > 1 {
        if row.fairness.ours < row.fairness.rival - 0.02 {
            found.push("LESS FAIR".into());
        }
        if row.wait_p99_ns.ours > row.wait_p99_ns.rival * 1.25 {
            found.push("LONGER WAITS".into());
        }
    }
    found
}
