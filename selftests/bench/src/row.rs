// SPDX-License-Identifier: GPL-2.0

//! A line of `bench.csv`.

use crate::Result;

/// A figure of ours, and the rival's.
#[derive(Clone, Copy)]
pub(crate) struct Both {
    pub(crate) ours: f64,
    pub(crate) rival: f64,
}

pub(crate) struct Row {
    pub(crate) case: String,
    pub(crate) threads: u32,
    pub(crate) ratio: f64,
    pub(crate) low: f64,
    pub(crate) high: f64,
    pub(crate) ops_per_sec: Both,
    pub(crate) fairness: Both,
    pub(crate) wait_p99_ns: Both,
}

impl Row {
    /// Reads a whole file. Columns go by their names, so a later release may add some.
    pub(crate) fn parse_all(csv: &str) -> Result<Vec<Self>> {
        let mut lines = csv.lines().filter(|line| !line.trim().is_empty());
        let header: Vec<&str> = lines.next().ok_or("it is empty")?.split(',').collect();
        lines
            .map(|line| {
                Self::parse(&header, line).map_err(|why| format!("{why} in {line:?}").into())
            })
            .collect()
    }

    fn parse(header: &[&str], line: &str) -> Result<Self> {
        let text = |name: &str| {
            let mut fields = header.iter().zip(line.split(','));
            let field = fields.find(|(column, _)| **column == name);
            field.map(|(_, text)| text).ok_or(format!("no {name}"))
        };
        let number = |name: &str| {
            let number = text(name)?.parse::<f64>().ok().filter(|n| n.is_finite());
            number.ok_or(format!("{name} is not a number"))
        };
        let both = |name: &str| -> Result<Both> {
            let (ours, rival) = (number(name)?, number(&format!("rival_{name}"))?);
            Ok(Both { ours, rival })
        };
        Ok(Self {
            case: text("case")?.into(),
            threads: number("threads")? as u32,
            ratio: number("ratio")?,
            low: number("low")?,
            high: number("high")?,
            ops_per_sec: both("ops_per_sec")?,
            fairness: both("fairness")?,
            wait_p99_ns: both("wait_p99_ns")?,
        })
    }

    /// The case, whether with work or without.
    pub(crate) fn lock(&self) -> &str {
        self.case.strip_suffix("_work").unwrap_or(&self.case)
    }

    pub(crate) fn label(&self) -> String {
        format!("{} × {}", self.case, self.threads)
    }
}
