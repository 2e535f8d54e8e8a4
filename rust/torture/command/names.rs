// SPDX-License-Identifier: GPL-2.0

//! The words of a command, and sets of them.

use core::{fmt, marker::PhantomData};

/// An enum with a word for each variant.
pub(crate) trait Named: Copy + PartialEq + 'static {
    const ALL: &'static [Self];

    fn name(self) -> &'static str;

    /// The place in [`Self::ALL`].
    fn index(self) -> usize;

    fn find(word: &str) -> Option<Self> {
        let mut all = Self::ALL.iter().copied();
        all.find(|item| item.name().eq_ignore_ascii_case(word))
    }
}

macro_rules! named {
    ($($(#[$doc:meta])* enum $name:ident { $($variant:ident = $word:literal,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub(crate) enum $name { $($variant,)* }

        impl Named for $name {
            const ALL: &'static [Self] = &[$(Self::$variant,)*];

            fn name(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }

            fn index(self) -> usize {
                self as usize
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    )*};
}

named! {
    /// What stands before an `=`. `sys/parameters.c` has the same list.
    enum Key {
        Lock = "lock",
        Threads = "threads",
        Time = "time",
        Locks = "locks",
        PerTxn = "per_txn",
        HoldNs = "hold_ns",
        ThinkNs = "think_ns",
        Seed = "seed",
        Disturb = "disturb",
        Pattern = "pattern",
        Check = "check",
        Until = "until",
        Stall = "stall",
    }

    /// The lock under test.
    enum Kind {
        Osq = "osq",
        Spin = "spin",
        Cna = "cna",
        Mutex = "mutex",
        WwDie = "ww_die",
        WwWound = "ww_wound",
        CSpin = "c_spin",
        CMutex = "c_mutex",
        CWwDie = "c_ww_die",
        CWwWound = "c_ww_wound",
        Busted = "busted",
        Wedged = "wedged",
        WedgedSpin = "wedged_spin",
    }

    /// What is done to the threads.
    enum Disturbance {
        Preempt = "preempt",
        Migrate = "migrate",
        Longhold = "longhold",
        Stutter = "stutter",
        Softirq = "softirq",
        Irq = "irq",
        Nmi = "nmi",
        Rt = "rt",
        Signal = "signal",
        Hotplug = "hotplug",
        Inject = "inject",
    }

    /// How a thread goes about one operation.
    enum Pattern {
        Plain = "plain",
        Random = "random",
        Trylock = "trylock",
        Irqsave = "irqsave",
        Bh = "bh",
        UnlockWait = "unlock_wait",
        UnlockWaitReadonly = "unlock_wait_readonly",
        Ordered = "ordered",
        Cycle = "cycle",
        Duplicate = "duplicate",
        Contextless = "contextless",
        Transaction = "transaction",
    }

    /// What the rig counts, besides disturbances and patterns.
    enum Figure {
        Ops = "ops",
        GaveUp = "gave_up",
        Handoffs = "handoffs",
        CrossDomain = "cross_domain",
        Interrupted = "waits_interrupted",
        Killed = "waits_killed",
        HoldersAwaited = "holders_awaited",
        OldestChecked = "oldest_checked",
    }
}

impl Kind {
    /// Whether an operation takes several locks.
    pub(crate) fn is_ww(self) -> bool {
        self.is_our_ww() || matches!(self, Self::CWwDie | Self::CWwWound)
    }

    pub(super) fn is_our_ww(self) -> bool {
        matches!(self, Self::WwDie | Self::WwWound)
    }

    pub(super) fn is_our_spinlock(self) -> bool {
        matches!(self, Self::Spin | Self::Cna)
    }

    /// Whether a holder may sleep.
    pub(crate) fn sleeps(self) -> bool {
        !matches!(
            self,
            Self::Osq | Self::Spin | Self::Cna | Self::CSpin | Self::WedgedSpin
        )
    }
}

/// Some of the variants of `T`. It prints as a comma list, or as `none`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Set<T>(u32, PhantomData<T>);

impl<T: Named> Set<T> {
    pub(crate) const EMPTY: Self = Self(0, PhantomData);

    pub(crate) fn of(mut wanted: impl FnMut(T) -> bool) -> Self {
        let all = T::ALL.iter().copied();
        all.filter(|&item| wanted(item))
            .fold(Self::EMPTY, Self::with)
    }

    pub(crate) fn with(self, item: T) -> Self {
        Self(self.0 | (1 << item.index()), PhantomData)
    }

    pub(crate) fn has(self, item: T) -> bool {
        self.0 & (1 << item.index()) != 0
    }

    pub(crate) fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = T> {
        T::ALL.iter().copied().filter(move |&item| self.has(item))
    }
}

impl<T: Named> fmt::Display for Set<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        list(f, self.iter().map(T::name))
    }
}

/// Prints a comma list, or `none`.
pub(super) fn list(
    f: &mut fmt::Formatter<'_>,
    mut items: impl Iterator<Item = impl fmt::Display>,
) -> fmt::Result {
    let Some(first) = items.next() else {
        return f.write_str("none");
    };
    write!(f, "{first}")?;
    items.try_for_each(|item| write!(f, ",{item}"))
}
