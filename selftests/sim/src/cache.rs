// SPDX-License-Identifier: GPL-2.0

//! What an access costs: a directory of cache lines, each of which serves one miss at a time.

use crate::machine::Topology;

/// The size of a cache line.
pub(crate) const LINE_BYTES: usize = 64;

/// An access to a line that the CPU has, and for a write has alone.
const HIT_NS: u64 = 1;
/// What an atomic read-modify-write costs on top of a write.
const ATOMIC_NS: u64 = 5;
/// A miss that the CPU's own domain can serve.
const LOCAL_NS: u64 = 30;
/// A miss that involves another domain.
const REMOTE_NS: u64 = 120;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    Atomic,
}

/// How an access went.
pub(crate) struct Served {
    pub(crate) at_ns: u64,
    pub(crate) remote: bool,
}

#[derive(Default)]
pub(crate) struct Line {
    /// The CPUs that have a copy.
    holders: Vec<u32>,
    /// When the last miss so far will have been served.
    free_at_ns: u64,
}

impl Line {
    /// A read comes from the nearest copy. A write waits for the farthest to be invalidated.
    pub(crate) fn serve(&mut self, on: Topology, cpu: u32, access: Access, now_ns: u64) -> Served {
        let is_far = |&holder: &u32| on.domain(holder) != on.domain(cpu);
        let (hit, remote);
        if access == Access::Read {
            hit = self.holders.contains(&cpu);
            remote = !self.holders.is_empty() && self.holders.iter().all(is_far);
            if !hit {
                self.holders.push(cpu);
            }
        } else {
            hit = self.holders == [cpu];
            remote = self.holders.iter().any(is_far);
            self.holders.clear();
            self.holders.push(cpu);
        }

        let mut at_ns = now_ns + HIT_NS;
        if !hit {
            at_ns = now_ns.max(self.free_at_ns) + if remote { REMOTE_NS } else { LOCAL_NS };
            self.free_at_ns = at_ns;
        }
        if access == Access::Atomic {
            at_ns += ATOMIC_NS;
        }
        Served { at_ns, remote }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// CPUs 0 and 2 share one domain, 1 and 3 the other.
    const ON: Topology = Topology {
        cpus: 4,
        domains: 2,
    };

    fn written_by_cpu_0() -> Line {
        let mut line = Line::default();
        line.serve(ON, 0, Access::Write, 0);
        line
    }

    #[test]
    fn reads_pay_for_the_nearest_copy_and_writes_for_the_farthest() {
        let mut line = written_by_cpu_0();
        let steps = [
            (0, Access::Atomic, HIT_NS + ATOMIC_NS),
            (1, Access::Read, REMOTE_NS),
            (3, Access::Read, LOCAL_NS),
            (0, Access::Read, HIT_NS),
            (0, Access::Write, REMOTE_NS),
            (2, Access::Write, LOCAL_NS),
        ];
        for (now, (cpu, access, cost)) in (1000..).step_by(1000).zip(steps) {
            assert_eq!(line.serve(ON, cpu, access, now).at_ns - now, cost);
        }
    }

    #[test]
    fn misses_on_one_line_take_turns() {
        let mut line = written_by_cpu_0();
        let first = line.serve(ON, 1, Access::Write, 1000);
        let second = line.serve(ON, 2, Access::Write, 1000);
        assert_eq!(second.at_ns, first.at_ns + REMOTE_NS);
    }
}
