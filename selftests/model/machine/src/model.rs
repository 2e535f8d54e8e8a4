// SPDX-License-Identifier: GPL-2.0

//! Searches, their bounds, and their reports.

use crate::choice::{self, Schedule, Surprise};
use crate::engine::{self, Engine, Loom, Shuttle, STACK_BYTES};
use crate::{sched, sys};
use shuttle::scheduler::{PctScheduler, RandomScheduler, Scheduler};
use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::rc::Rc;
use std::sync::{Arc, Once};
use std::{env, panic, process, thread};

/// How many times as many executions a deep random search has.
const DEEP_FACTOR: usize = 4;

/// PCT changes priorities at one point fewer than this.
const PCT_DEPTH: usize = 12;

thread_local! {
    static REACHED: RefCell<BTreeMap<&'static str, u64>> = RefCell::default();
    static EXECUTIONS: Cell<u64> = const { Cell::new(0) };
    /// How many searches this test has begun.
    static SEARCH: Cell<u64> = const { Cell::new(0) };
}

/// Notes that the execution came by `path`, for [`Model::must_reach`].
pub fn reach(path: &'static str) {
    REACHED.with_borrow_mut(|reached| *reached.entry(path).or_default() += 1);
}

/// How often this test has come by `path`, in all its executions so far.
pub fn times_reached(path: &str) -> u64 {
    REACHED.with_borrow(|reached| reached.get(path).copied().unwrap_or(0))
}

#[derive(Clone, Copy)]
enum Search {
    Loom {
        preemptions: usize,
        surprises: usize,
    },
    Shuttle {
        executions: usize,
    },
}

/// A way to execute a closure many times.
///
/// `QLOCKS_DEEP` widens the search, `QLOCKS_SEED` changes shuttle's, and `QLOCKS_REPLAY` replaces it
/// with one execution that prints every access.
#[derive(Clone, Copy)]
pub struct Model {
    search: Search,
    allowed: &'static [Surprise],
    tick_ns: u64,
}

impl Model {
    fn new(search: Search) -> Self {
        Self {
            search,
            allowed: &[],
            tick_ns: 0,
        }
    }

    /// Every execution with at most so many `preemptions` and `surprises`.
    pub fn loom(preemptions: usize, surprises: usize) -> Self {
        Self::new(Search::Loom {
            preemptions,
            surprises,
        })
    }

    /// The bounds of a deep search.
    pub fn deep(mut self, preemptions: usize, surprises: usize) -> Self {
        if is_deep() {
            self.search = Search::Loom {
                preemptions,
                surprises,
            };
        }
        self
    }

    /// So many `executions` under the random scheduler, and as many under PCT.
    pub fn shuttle(executions: usize) -> Self {
        let executions = executions * if is_deep() { DEEP_FACTOR } else { 1 };
        Self::new(Search::Shuttle { executions })
    }

    /// For a model that its script decides.
    pub fn scripted() -> Self {
        Self::loom(0, 0)
    }

    /// Adds to the surprises that are always allowed.
    pub fn allow(self, allowed: &'static [Surprise]) -> Self {
        Self { allowed, ..self }
    }

    /// Makes each step advance the clock.
    pub fn tick_ns(self, tick_ns: u64) -> Self {
        Self { tick_ns, ..self }
    }

    /// Searches the executions of `model`, which calls [`run`](crate::run) once.
    pub fn check(self, model: impl Fn() + Send + Sync + 'static) -> Self {
        // Once, because the coroutines wrap the hook to hide the panics with which they end.
        static HOOK: Once = Once::new();
        HOOK.call_once(|| panic::set_hook(Box::new(fail)));
        SEARCH.set(SEARCH.get() + 1);
        if let Some((search, schedule)) = replay() {
            if search == SEARCH.get() {
                explore(RandomScheduler::new_from_seed(0, 1), move || {
                    self.execute(Shuttle::default(), Some(schedule.clone()), &model);
                });
            }
            return self;
        }
        match self.search {
            Search::Loom {
                preemptions,
                surprises,
            } => {
                let mut loom = loom::model::Builder::new();
                loom.preemption_bound = Some(preemptions);
                loom.max_branches = 200_000;
                loom.expect_explicit_explore = true;
                (loom.max_duration, loom.max_permutations) = (None, None);
                loom.check(move || self.execute(Loom::new(surprises), None, &model));
            }
            Search::Shuttle { executions } => {
                let seed = env::var("QLOCKS_SEED").map_or(Ok(1), |seed| seed.parse());
                let seed = seed.expect("QLOCKS_SEED must be a number");
                let first = Arc::new(move || self.execute(Shuttle::default(), None, &model));
                let second = first.clone();
                explore(
                    RandomScheduler::new_from_seed(seed, executions),
                    move || first(),
                );
                explore(
                    PctScheduler::new_from_seed(seed, PCT_DEPTH, executions),
                    move || second(),
                );
            }
        }
        self
    }

    /// Ends a test: each of `paths` must have been reached in one of its searches.
    pub fn must_reach(self, paths: &[&str]) {
        if replay().is_some() {
            return;
        }
        let bounds = match self.search {
            Search::Loom {
                preemptions,
                surprises,
            } => format!("loom {preemptions}/{surprises}"),
            Search::Shuttle { .. } => "shuttle".into(),
        };
        let reached: Vec<_> = REACHED.take().into_keys().collect();
        println!(
            "{bounds}, {} executions, reached: {}",
            EXECUTIONS.take(),
            reached.join(" ")
        );
        for path in paths {
            assert!(reached.contains(path), "no execution reached {path}");
        }
    }

    fn execute(self, engine: impl Engine + 'static, replayed: Option<Schedule>, model: &dyn Fn()) {
        EXECUTIONS.set(EXECUTIONS.get() + 1);
        engine::install(Some(Rc::new(engine)));
        sched::reset(replayed.is_some());
        choice::reset(self.allowed, replayed);
        sys::reset(self.tick_ns);
        model();
        engine::install(None);
    }
}

fn is_deep() -> bool {
    env::var_os("QLOCKS_DEEP").is_some_and(|deep| !deep.is_empty())
}

fn explore(scheduler: impl Scheduler + 'static, execution: impl Fn() + Send + Sync + 'static) {
    let mut config = shuttle::Config::new();
    config.stack_size = STACK_BYTES;
    config.failure_persistence = shuttle::FailurePersistence::None;
    shuttle::Runner::new(scheduler, config).run(execution);
}

fn replay() -> Option<(u64, Schedule)> {
    let text = env::var("QLOCKS_REPLAY").ok()?;
    let parsed = text
        .split_once('/')
        .and_then(|(search, schedule)| Some((search.parse().ok()?, schedule.parse().ok()?)));
    Some(parsed.expect("QLOCKS_REPLAY must be as a failure printed it"))
}

/// Writes past the test harness, which would keep the text until the test returns.
fn fail(panic: &panic::PanicHookInfo<'_>) {
    let thread = thread::current();
    let test = thread.name().unwrap_or_default();
    let mut report = format!("\n{test} {panic}\n");
    if engine::is_installed() {
        let (search, schedule) = (SEARCH.get(), choice::so_far());
        report +=
            &format!("replay: QLOCKS_REPLAY={search}/{schedule} selftests/model/run {test}\n");
    }
    // There is nowhere else to report that this failed.
    let _ = io::stderr().write_all(report.as_bytes());
    process::exit(1);
}
