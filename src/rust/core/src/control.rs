//! Threads, progress and interrupts, for every long job.

use crate::{Error, Result};
use std::cell::Cell;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{mpsc, Mutex};
use std::time::{Duration, Instant};

pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(100);
/// Operations between looks at the clock: a millisecond or so.
const WORK_BETWEEN_CHECKS: usize = 1 << 19;

/// Hears of progress. It is only ever called on the thread that started the job.
pub trait Monitor {
    /// Receives the share of the job done, and returns false to stop it.
    fn proceed(&self, done: f64) -> bool;
}

/// A monitor that never stops a job.
pub struct Unwatched;

impl Monitor for Unwatched {
    fn proceed(&self, _: f64) -> bool {
        true
    }
}

/// The thread count and monitor of one job.
pub struct Control<'a> {
    threads: usize,
    monitor: &'a dyn Monitor,
    last_poll: Cell<Instant>,
    done: Cell<f64>,
    has_tasks: Cell<bool>,
    stop: AtomicBool,
}

/// One thread's view of whether to go on. The starting thread asks the monitor; the others
/// watch a flag.
pub struct Watch<'a> {
    control: Option<&'a Control<'a>>,
    stop: &'a AtomicBool,
    unchecked: Cell<usize>,
}

impl Watch<'_> {
    /// Accounts for roughly `operations` of work, and fails if the job is to stop.
    #[inline]
    pub fn spend(&self, operations: usize) -> Result<()> {
        let unchecked = self.unchecked.get() + operations;
        if unchecked < WORK_BETWEEN_CHECKS {
            self.unchecked.set(unchecked);
            return Ok(());
        }
        self.unchecked.set(0);
        self.check()
    }

    /// Says what share of a one-off step is done.
    pub fn report(&self, done: f64) {
        // While tasks run, progress is theirs to report.
        if let Some(control) = self.control.filter(|control| !control.has_tasks.get()) {
            control.done.set(done);
        }
    }

    fn check(&self) -> Result<()> {
        if let Some(control) = self.control {
            control.poll();
        }
        if self.stop.load(Ordering::Relaxed) {
            Err(Error::Interrupted)
        } else {
            Ok(())
        }
    }
}

impl<'a> Control<'a> {
    pub fn new(threads: usize, monitor: &'a dyn Monitor) -> Self {
        Self {
            threads,
            monitor,
            last_poll: Cell::new(Instant::now()),
            done: Cell::new(0.0),
            has_tasks: Cell::new(false),
            stop: AtomicBool::new(false),
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn watch(&self) -> Watch<'_> {
        Watch {
            control: Some(self),
            stop: &self.stop,
            unchecked: Cell::new(0),
        }
    }

    fn poll(&self) {
        if self.last_poll.get().elapsed() >= POLL_INTERVAL && !self.stop.load(Ordering::Relaxed) {
            if !self.monitor.proceed(self.done.get()) {
                self.stop.store(true, Ordering::Relaxed);
            }
            self.last_poll.set(Instant::now());
        }
    }

    /// Runs every task, with one workspace per thread, as the part `span` of the job's progress.
    ///
    /// The pool lives for this call alone. No thread is left for a later fork to inherit, and none
    /// runs when the library is unloaded.
    pub fn for_each<Task, Work: Default>(
        &self,
        span: Range<f64>,
        tasks: impl ExactSizeIterator<Item = Task> + Send,
        run: impl Fn(Task, &mut Work, &Watch) -> Result<()> + Sync,
    ) -> Result<()> {
        self.has_tasks.set(true);
        let (total, stop) = (tasks.len(), &self.stop);
        let queue = Mutex::new(tasks.enumerate());
        let drain = |watch: &Watch| {
            let mut work = Work::default();
            let next = || queue.lock().ok()?.next();
            let outcome = std::iter::from_fn(next).try_for_each(|(index, task)| {
                if let Some(control) = watch.control {
                    let share = index as f64 / total as f64;
                    control
                        .done
                        .set(span.start + share * (span.end - span.start));
                }
                watch.check()?;
                // Giving up on one thread must stop the others, as any failure does.
                let attempt = panic::catch_unwind(AssertUnwindSafe(|| run(task, &mut work, watch)));
                attempt.unwrap_or_else(|payload| Err(Error::from_panic(&*payload)))
            });
            outcome.inspect_err(|_| stop.store(true, Ordering::Relaxed))
        };
        let helpers = self.threads.min(total / 2).saturating_sub(1);
        if helpers == 0 {
            return drain(&self.watch());
        }
        let shared = |pool: &rayon::ThreadPool| {
            let (sender, receiver) = mpsc::channel();
            pool.in_place_scope(|scope| {
                for sender in vec![sender; helpers] {
                    let drain = &drain;
                    scope.spawn(move |_| {
                        let unchecked = Cell::new(0);
                        let control = None;
                        let watch = Watch {
                            control,
                            stop,
                            unchecked,
                        };
                        sender.send(drain(&watch)).ok();
                    });
                }
                self.join(drain(&self.watch()), &receiver)
            })
        };
        rayon::ThreadPoolBuilder::new()
            .num_threads(helpers)
            .build_scoped(rayon::ThreadBuilder::run, shared)
            // Without threads the answer is the same, only later.
            .unwrap_or_else(|_| drain(&self.watch()))
    }

    /// Waits for the helpers while still answering the monitor. A helper's own failure outranks
    /// the interruption that it causes in the others.
    fn join(&self, mut outcome: Result<()>, helpers: &mpsc::Receiver<Result<()>>) -> Result<()> {
        loop {
            match helpers.recv_timeout(POLL_INTERVAL) {
                Ok(Err(error)) if matches!(outcome, Ok(()) | Err(Error::Interrupted)) => {
                    outcome = Err(error);
                }
                Ok(_) => {}
                Err(mpsc::RecvTimeoutError::Timeout) => self.poll(),
                Err(mpsc::RecvTimeoutError::Disconnected) => {
                    return outcome.and_then(|()| self.watch().check());
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{control, stopped};

    #[test]
    fn the_monitor_stops_endless_tasks_on_every_thread() {
        let endless = |_, (): &mut (), watch: &Watch| loop {
            watch.spend(1000)?;
        };
        let outcome = stopped().for_each(0.0..1.0, 0..8, endless);
        assert_eq!(outcome, Err(Error::Interrupted));
    }

    #[test]
    fn a_failure_on_any_thread_is_the_one_reported() {
        for failing in 0..40 {
            let task = |index, (): &mut (), _: &Watch| {
                std::thread::yield_now();
                Error::unless_rows(usize::from(index != failing), 1)
            };
            assert_eq!(
                control(2).for_each(0.0..1.0, 0..40, task),
                Err(Error::TooFewRows(1))
            );
        }
    }
}
