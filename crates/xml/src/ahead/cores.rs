//! Keeps the threads that read ahead off the core of the thread that they feed.
//!
//! Linux may start a thread, and wake it, on the core of the one that does so, and spread them only
//! after some tens of milliseconds. A run on a file of 20 MB is over by then.

pub(super) use system::OtherCores;

#[cfg(target_os = "linux")]
mod system {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    /// The cores that the calling thread may use, but for the one that it is on.
    #[derive(Clone, Copy)]
    pub(in crate::ahead) struct OtherCores(CpuSet);

    impl OtherCores {
        pub(in crate::ahead) fn new() -> Option<Self> {
            let (mut cores, own) = (sched_getaffinity(None).ok()?, sched_getcpu());
            (own < CpuSet::MAX_CPU).then(|| cores.unset(own))?;
            (cores.count() > 0).then_some(Self(cores))
        }

        /// Moves the calling thread there. A refusal costs only speed.
        pub(in crate::ahead) fn enter(self) {
            _ = sched_setaffinity(None, &self.0);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    #[derive(Clone, Copy)]
    pub(in crate::ahead) struct OtherCores;

    impl OtherCores {
        pub(in crate::ahead) fn new() -> Option<Self> {
            None
        }

        pub(in crate::ahead) fn enter(self) {}
    }
}
