// SPDX-License-Identifier: GPL-2.0

//! What the locks tell tracers and debuggers. As in a kernel without those, it is free.

pub(crate) mod trace {
    pub(crate) enum Wait {
        Spin,
        MutexSpin,
        MutexSleep,
    }

    #[derive(Clone, Copy)]
    pub(crate) enum Outcome {
        Acquired,
        Interrupted,
        TimedOut,
        Deadlock,
    }

    pub(crate) fn begin<T>(_: &T, _: Wait) {}

    pub(crate) fn end<T>(_: &T, _: Outcome) {}

    pub(crate) fn release<T>(_: &T) {}
}

pub(crate) enum InnerLock {
    Wait,
}

impl InnerLock {
    pub(crate) fn acquire(self, _busy: impl FnOnce() -> bool, lock: impl FnOnce()) {
        lock();
    }

    pub(crate) fn acquired_by_trying(self) {}

    pub(crate) fn release(self) {}
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Blocker(());

impl Blocker {
    pub(crate) fn claim<T>(_mutex: &T) -> Self {
        Self(())
    }

    pub(crate) fn name(self, _pid: u32) {}

    pub(crate) fn release(self) {}

    pub(crate) fn shown_during(self, sleep: impl FnOnce()) {
        sleep();
    }
}
