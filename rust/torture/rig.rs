// SPDX-License-Identifier: GPL-2.0

//! The debugfs files, and the state that lasts from one run to the next.

use crate::{
    command::{Command, Help, Machine, Refusal, MAX_BYTES, MS},
    control,
    random::mix,
    report::{self, Verdict},
    run::{event_names, Run},
    sys::{self, files::Access, thread::Thread},
    text::Text,
};
use core::fmt::{self, Formatter};
use kernel::{
    new_mutex,
    prelude::*,
    sync::{
        atomic::{Atomic, Relaxed},
        Arc, Mutex,
    },
    uaccess::UserSliceReader,
};

pub(crate) const FILES: [(&CStr, Access<Rig>); 6] = [
    (c"run", Access::Write(Rig::write_run)),
    (c"stop", Access::Write(|rig, _, _| rig.stop())),
    (c"status", Access::Read(Rig::status)),
    (
        c"result",
        Access::Read(|rig, f| f.write_str(rig.state.lock().result.as_str())),
    ),
    (
        c"error",
        Access::Read(|rig, f| f.write_str(rig.state.lock().error.as_str())),
    ),
    (c"help", Access::Read(|_, f| write!(f, "{Help}"))),
];

/// The module's state. Its own locks are the kernel's, so it works when ours do not.
#[pin_data]
pub(crate) struct Rig {
    #[pin]
    state: Mutex<State>,
    /// Asks the current run to end. Written with `state` held.
    stop: Atomic<bool>,
}

struct State {
    current: Option<Arc<Run>>,
    closed: bool,
    result: Text,
    error: Text,
}

impl Rig {
    pub(crate) fn new() -> Result<Arc<Self>> {
        let state = State {
            current: None,
            closed: false,
            result: Text::new()?,
            error: Text::new()?,
        };
        let rig = pin_init!(Self { state <- new_mutex!(state), stop: Atomic::new(false) });
        Arc::pin_init(rig, GFP_KERNEL)
    }

    /// Ends the current run and refuses any other.
    pub(crate) fn close(&self) {
        let mut state = self.state.lock();
        state.closed = true;
        self.stop.store(true, Relaxed);
    }

    /// Checks `text` and claims the rig at once, and leaves the run to a new thread.
    pub(crate) fn run_in_background(this: &Arc<Self>, text: &[u8]) -> Result<Thread> {
        let (rig, run) = (this.clone(), this.claim(text)?);
        Thread::spawn(c"qlocks_run", 0, None, move || {
            // The verdict is in the log and in `result`.
            let _ = rig.carry_out(&run);
        })
    }

    /// `ended` identifies the command that this open file last answered with `EINTR`.
    fn write_run(&self, reader: UserSliceReader, ended: &mut usize) -> Result {
        let previous = core::mem::take(ended);
        if reader.len() > MAX_BYTES {
            return Err(self.refuse(E2BIG, Refusal::TooLong(reader.len())));
        }
        let mut text = KVec::new();
        (reader.read_all(&mut text, GFP_KERNEL)).map_err(|error| self.cannot_start(error))?;

        // `cat` and many an `echo` repeat a write that failed with EINTR, which would undo `stop`.
        let identity = text.iter().fold(0, |hash, &b| mix(hash ^ u64::from(b))) as usize | 1;
        if identity == previous {
            return Err(qlocks::errno::ecanceled());
        }
        match self.carry_out(&self.claim(&text)?)? {
            Verdict::Pass => Ok(()),
            Verdict::Fail => Err(EIO),
            Verdict::Stopped => {
                *ended = identity;
                Err(EINTR)
            }
        }
    }

    /// Makes `text` the current run. The caller must carry it out.
    fn claim(&self, text: &[u8]) -> Result<Arc<Run>> {
        let machine = Machine {
            cpus: sys::online_cpus(),
            hotplug: cfg!(CONFIG_HOTPLUG_CPU),
            nmi: cfg!(CONFIG_X86_LOCAL_APIC),
            realtime: cfg!(CONFIG_PREEMPT_RT),
            events: &event_names(),
            seed: sys::random().into(),
        };
        let command = Command::parse(text, &machine).map_err(|why| self.refuse(EINVAL, why))?;
        let run = Run::new(&command).map_err(|error| self.cannot_start(error))?;

        let mut state = self.state.lock();
        if state.closed || state.current.is_some() {
            drop(state);
            return Err(self.refuse(EBUSY, "another run is in progress; write to stop to end it"));
        }
        state.current = Some(run.clone());
        state.error.clear();
        self.stop.store(false, Relaxed);
        Ok(run)
    }

    fn carry_out(&self, run: &Arc<Run>) -> Result<Verdict> {
        let outcome = control::carry_out(run, &self.stop).map_err(|error| self.cannot_start(error));
        let mut state = self.state.lock();
        state.current = None;
        outcome.map(|(verdict, result)| {
            state.result = result;
            verdict
        })
    }

    fn refuse(&self, error: Error, why: impl fmt::Display) -> Error {
        let text = &mut self.state.lock().error;
        text.clear();
        text.line(format_args!("{why}"));
        pr_info!("refused: {}", text.as_str());
        error
    }

    fn cannot_start(&self, error: Error) -> Error {
        let cause = match error {
            _ if error == ENOMEM => "out of memory; ask for fewer threads or locks",
            _ if error == EAGAIN => "the kernel allows no more threads; ask for fewer",
            _ if error == EBUSY => "the stuck threads of an earlier run still use NMIs",
            _ if error == EFAULT => "the command is not in the writer's memory",
            _ => "the kernel refused",
        };
        self.refuse(error, format_args!("cannot start ({error:?}): {cause}"))
    }

    /// Ends the current run, if any, and waits until its result is in.
    fn stop(&self) -> Result {
        let run = {
            let state = self.state.lock();
            self.stop.store(true, Relaxed);
            state.current.clone()
        };
        let is_current =
            |run| (self.state.lock().current.as_ref()).is_some_and(|now| Arc::ptr_eq(now, run));
        while run.as_ref().is_some_and(is_current) && sys::sleep_interruptible(2 * MS).is_ok() {}
        Ok(())
    }

    fn status(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Some(run) = self.state.lock().current.clone() else {
            return writeln!(f, "state=idle");
        };
        let mut result = writeln!(f, "state=running");
        report::progress(&run, |key, value| {
            result = result.and_then(|()| writeln!(f, "{key}={value}"));
        });
        result
    }
}
