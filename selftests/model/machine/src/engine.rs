// SPDX-License-Identifier: GPL-2.0

//! What the machine needs of a checker, and how loom and shuttle supply it.

use crate::MAX_CPUS;
use loom::sync::atomic::{AtomicBool, Ordering::Relaxed};
use shuttle::rand::RngCore;
use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::rc::Rc;
use std::task::{Poll, Waker};
use std::time::Duration;

pub(crate) const STACK_BYTES: usize = 256 << 10;

/// One execution under a checker. Threads are numbered by CPU, and the script's is `MAX_CPUS`.
pub(crate) trait Engine {
    fn spawn(&self, body: Box<dyn FnOnce() + Send>);

    /// Blocks `me`, the calling thread, until it is unparked.
    fn park(&self, me: usize);

    /// Unblocks `thread`, if it is parked, and goes on running the caller.
    fn unpark(&self, thread: usize);

    /// Starts the search: all before this is the same in every execution.
    fn explore(&self) {}

    /// Lets other threads go first. Only steps with the same `conflict` depend on their order.
    fn step(&self, conflict: Option<usize>);

    /// Asks an unfair scheduler to run somebody else.
    fn give_way(&self) {}

    fn surprise(&self, odds: u64) -> bool;

    fn coin(&self) -> bool;
}

thread_local! {
    static CURRENT: RefCell<Option<Rc<dyn Engine>>> = RefCell::default();
}

pub(crate) fn install(engine: Option<Rc<dyn Engine>>) {
    CURRENT.set(engine);
}

pub(crate) fn is_installed() -> bool {
    CURRENT.with_borrow(Option::is_some)
}

pub(crate) fn current() -> Rc<dyn Engine> {
    let engine = CURRENT.with_borrow(Option::clone);
    engine.expect("the machine runs only inside a Model")
}

/// The exhaustive search.
pub(crate) struct Loom {
    parked: [Cell<Option<loom::thread::Thread>>; MAX_CPUS + 1],
    /// Stand-ins for the machine's locations, from which loom learns which steps conflict. Every
    /// step is a store, because loom forgets all but the last of several loads.
    shadows: [AtomicBool; 32],
    /// loom has no call that makes a choice. But it tries both values for a relaxed load that races
    /// with a store, until the new one has been seen. So each of these gives one yes.
    coins: Vec<AtomicBool>,
    coins_spent: Cell<usize>,
    surprises_left: Cell<usize>,
}

impl Loom {
    /// One for the surprise, and the rest to say how old a value is read.
    const COINS_PER_SURPRISE: usize = 4;

    pub(crate) fn new(surprises: usize) -> Self {
        let coins = 0..surprises * Self::COINS_PER_SURPRISE;
        Self {
            parked: Default::default(),
            shadows: Default::default(),
            coins: coins.map(|_| AtomicBool::new(false)).collect(),
            coins_spent: Cell::new(0),
            surprises_left: Cell::new(surprises),
        }
    }
}

impl Engine for Loom {
    fn spawn(&self, body: Box<dyn FnOnce() + Send>) {
        let builder = loom::thread::Builder::new().stack_size(STACK_BYTES / size_of::<usize>());
        builder.spawn(body).expect("a thread for a CPU");
    }

    fn park(&self, me: usize) {
        self.parked[me].set(Some(loom::thread::current()));
        loom::thread::park();
    }

    fn unpark(&self, thread: usize) {
        if let Some(thread) = self.parked[thread].take() {
            thread.unpark();
        }
    }

    /// The caller unparks nobody after this, so no CPU is ever ordered after these stores.
    fn explore(&self) {
        for coin in &self.coins {
            coin.store(true, Relaxed);
        }
        loom::explore();
    }

    fn step(&self, conflict: Option<usize>) {
        if let Some(conflict) = conflict {
            self.shadows[conflict % self.shadows.len()].store(true, Relaxed);
        }
    }

    fn surprise(&self, _: u64) -> bool {
        let left = self.surprises_left.get();
        let yes = left > 0 && self.coin();
        self.surprises_left.set(left - usize::from(yes));
        yes
    }

    fn coin(&self) -> bool {
        let spent = self.coins_spent.get();
        let yes = self.coins.get(spent).is_some_and(|coin| coin.load(Relaxed));
        self.coins_spent.set(spent + usize::from(yes));
        yes
    }
}

/// The random searches. Threads block as futures, because shuttle's `park` wakes spuriously.
#[derive(Default)]
pub(crate) struct Shuttle {
    parked: [Cell<Option<Waker>>; MAX_CPUS + 1],
}

impl Engine for Shuttle {
    fn spawn(&self, body: Box<dyn FnOnce() + Send>) {
        shuttle::thread::spawn(body);
    }

    fn park(&self, me: usize) {
        let mut woken = false;
        shuttle::future::block_on(poll_fn(|context| {
            if std::mem::replace(&mut woken, true) {
                return Poll::Ready(());
            }
            self.parked[me].set(Some(context.waker().clone()));
            Poll::Pending
        }));
    }

    fn unpark(&self, thread: usize) {
        if let Some(waker) = self.parked[thread].take() {
            waker.wake();
        }
    }

    fn step(&self, _: Option<usize>) {
        shuttle::thread::sleep(Duration::ZERO);
    }

    fn give_way(&self) {
        shuttle::thread::yield_now();
    }

    fn surprise(&self, odds: u64) -> bool {
        shuttle::rand::thread_rng().next_u64() % odds == 0
    }

    fn coin(&self) -> bool {
        self.surprise(2)
    }
}
