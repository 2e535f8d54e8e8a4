// SPDX-License-Identifier: GPL-2.0

//! More waiters than CPUs: turns at a mutex, and naps before a jammed wound-wait class.

use super::mutex::{put_to_sleep, Lock};
use super::transaction::Set;
use crate::mutex::{Discipline, Mutex, Owner};
use crate::sys::{self, PreemptOff, Sleep, Task};
use crate::ww::Policy;
use machine::{breakpoint, reach, run, run_from, times_reached, Model, Surprise};
use std::convert::Infallible;

const TURNS: &[&str] = &["mutex_gave_way", "mutex_sat_out"];

/// Leaves this CPU one held mutex short of a streak.
fn pick_a_fight() {
    struct Fighter;
    impl Discipline for Fighter {
        type Refusal = Infallible;
        const TAKES_TURNS: bool = true;
    }
    let (mutex, me) = (Mutex::new(), Owner::current());
    for _ in 0..7 {
        assert_eq!(mutex.contend(me, Sleep::Uninterruptible, &Fighter), Ok(()));
        mutex.unlock(me);
    }
}

/// CPU 0 holds, CPU 1 sleeps, and CPU 2 comes to spin.
#[test]
fn only_a_normal_task_in_a_fight_gives_way_and_only_to_a_crowd() {
    let model = Model::scripted();
    for (fights, tick_ns, realtime, online, gives_way) in [
        (true, 0, false, 1, true),
        (false, 0, false, 1, false),
        (true, 1000, false, 1, false),
        (true, 0, true, 1, false),
        (true, 0, false, 2, false),
    ] {
        model.tick_ns(tick_ns).check(move || {
            let lock = Lock::new();
            sys::set_online_cpus(online);
            let task = |cpu| {
                if cpu == 2 && fights {
                    pick_a_fight();
                }
                if cpu == 2 && realtime {
                    sys::set_realtime();
                }
                lock.hold(breakpoint);
            };
            run_from(3, task, |script| {
                put_to_sleep(script, &[1]);
                script.run(&[2]);
                assert_eq!(Task::on(2).is_asleep(), gives_way);
            });
            lock.assert_idle();
        });
    }
    model.must_reach(TURNS);
}

/// CPU 2 gives way to CPU 0, which locks in a loop.
#[test]
fn a_sleeper_sits_out_at_most_one_turn_and_is_then_next() {
    let model = Model::scripted();
    for (realtime, turns) in [(false, 1), (true, 0)] {
        model.check(move || {
            let (lock, before) = (Lock::new(), times_reached("mutex_sat_out"));
            sys::set_online_cpus(1);
            let task = |cpu| {
                match cpu {
                    0 => (0..2).for_each(|_| lock.hold(breakpoint)),
                    1 if realtime => sys::set_realtime(),
                    1 => {}
                    _ => pick_a_fight(),
                }
                lock.visit();
            };
            run_from(3, task, |script| {
                put_to_sleep(script, &[1]);
                script.run(&[2, 0, 1]);
                assert_eq!(times_reached("mutex_sat_out") - before, turns);
            });
            assert_eq!(lock.data.order()[..3], [0, 0, 1]);
            lock.assert_idle();
        });
    }
    model.must_reach(&[TURNS, &["mutex_handoff"]].concat());
}

/// CPU 2 gives way while CPU 0 unlocks, and while CPU 1, the first sleeper, is signalled.
#[test]
fn a_turn_loses_no_wake_up() {
    let model = Model::loom(2, 1).deep(3, 1);
    for mode in [Sleep::Uninterruptible, Sleep::Interruptible] {
        model.check(move || {
            let lock = Lock::new();
            sys::set_online_cpus(1);
            let task = |cpu| match cpu {
                0 => {
                    lock.hold(breakpoint);
                    lock.hold(|| Task::on(1).signal());
                }
                1 => reach(lock.hold_unless(mode, || {}).map_or("left", |()| "taken")),
                _ => {
                    pick_a_fight();
                    breakpoint();
                    lock.visit();
                }
            };
            run_from(3, task, |script| {
                put_to_sleep(script, &[1]);
                script.run(&[2]);
            });
            lock.assert_idle();
        });
    }
    model.must_reach(&[TURNS, &["mutex_handoff", "taken", "left"]].concat());
}

#[test]
fn many_tasks_take_turns() {
    use Surprise::{Preemption, SpuriousWake, TimeLeap};
    let model = Model::shuttle(200).allow(&[Preemption, SpuriousWake, TimeLeap]);
    for cpus in [6, 12] {
        model.check(move || {
            let lock = Lock::new();
            sys::set_online_cpus(2);
            let count_the_sleepers = || {
                let off = PreemptOff::new();
                let sleepers = lock.mutex.sleepers(&off);
                assert_eq!(sleepers.is_crowd(), sleepers.iter().count() >= 2);
            };
            run(cpus, |cpu| {
                sys::set_impatient(cpu, cpu % 2 == 0);
                pick_a_fight();
                (0..4).for_each(|_| lock.hold(count_the_sleepers));
            });
            assert_eq!(lock.data.count(), cpus * 4);
            lock.assert_idle();
        });
    }
    model.must_reach(&[TURNS, &["mutex_handoff"]].concat());
}

/// CPU 1 holds mutex 1 and is blocked on mutex 0. The older CPU 2 comes for mutex 1.
#[test]
fn only_a_normal_context_that_holds_nothing_naps() {
    let model = Model::scripted();
    for (policy, online, realtime, wanted, naps) in [
        (Policy::WoundWait, 1, false, &[1][..], 1),
        (Policy::WoundWait, 1, false, &[2, 1], 0),
        (Policy::WoundWait, 1, true, &[1], 0),
        (Policy::WoundWait, 2, false, &[1], 0),
        (Policy::WaitDie, 1, false, &[1], 0),
    ] {
        model.check(move || {
            let (set, before) = (Set::new(policy, true, 3), times_reached("ww_napped"));
            sys::set_online_cpus(online);
            let task = |cpu| {
                if cpu == 0 {
                    return set.locks[0].hold(breakpoint);
                }
                if cpu == 2 && realtime {
                    sys::set_realtime();
                }
                sys::set_impatient(cpu, true);
                let mut transaction = set.begin();
                breakpoint();
                transaction.complete(if cpu == 1 { &[1, 0] } else { wanted });
            };
            run_from(3, task, |script| {
                script.run(&[0, 2, 1, 1, 2]);
                assert_eq!(times_reached("ww_napped") - before, naps);
            });
            set.assert_idle();
        });
    }
    model.must_reach(&["ww_napped"]);
}
