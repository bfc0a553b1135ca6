//! A background thread that runs one job at a time, and the controls by which a job is paced, paused and cancelled.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// How fast an iteration is shown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Pace {
    Slow,
    #[default]
    Normal,
    Fast,
    Full,
}

impl Pace {
    pub(crate) const ALL: [Self; 4] = [Self::Slow, Self::Normal, Self::Fast, Self::Full];

    pub(crate) fn name(self) -> &'static str {
        ["slow", "normal", "fast", "full"][self as usize]
    }

    /// The time that the steps from `from` to `to` are spread over. Steps speed up as they mount, since later ones change
    /// less, and so even a long iteration is shown in seconds.
    pub(crate) fn time(self, from: u64, to: u64) -> Duration {
        let scale = [5.0, 1.0, 0.2, 0.0][self as usize];
        Duration::from_secs_f64(scale * ((10.0 + to as f64) / (10.0 + from as f64)).ln().max(0.0))
    }
}

/// What a job has been told to do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Orders {
    pub(crate) cancelled: bool,
    pub(crate) paused: bool,
    /// The steps that it may take although paused.
    pub(crate) steps: u32,
    pub(crate) pace: Pace,
}

/// The link between one job and whoever started it.
#[derive(Default)]
pub(crate) struct Control {
    orders: Mutex<Orders>,
    changed: Condvar,
}

impl Control {
    fn lock(&self) -> MutexGuard<'_, Orders> {
        self.orders.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn orders(&self) -> Orders {
        *self.lock()
    }

    pub(crate) fn go_on(&self) -> bool {
        !self.orders().cancelled
    }

    /// Blocks for `delay`, or for as long as the job is paused. Returns whether to go on.
    pub(crate) fn wait(&self, delay: Duration) -> bool {
        let until = Instant::now() + delay;
        let mut orders = self.lock();
        while !orders.cancelled {
            let left = until.saturating_duration_since(Instant::now());
            if orders.paused && orders.steps == 0 {
                orders = self.changed.wait(orders).unwrap_or_else(PoisonError::into_inner);
            } else if orders.paused || left.is_zero() {
                orders.steps = orders.steps.saturating_sub(1);
                return true;
            } else {
                orders = self.changed.wait_timeout(orders, left).unwrap_or_else(PoisonError::into_inner).0;
            }
        }
        false
    }
}

type Job = (Arc<Control>, Box<dyn FnOnce(&Control) + Send>);

/// A thread on which each new job cancels the one before. Nothing here waits for a job.
pub(crate) struct Worker {
    jobs: mpsc::Sender<Job>,
    current: Arc<Control>,
}

impl Worker {
    pub(crate) fn new() -> Self {
        let (jobs, waiting) = mpsc::channel::<Job>();
        std::thread::spawn(move || {
            for (control, job) in waiting.into_iter().filter(|(control, _)| control.go_on()) {
                // Jobs guard their own solvers; this keeps the thread alive whatever else goes wrong.
                let _ = catch_unwind(AssertUnwindSafe(|| job(&control)));
            }
        });
        Self { jobs, current: Arc::default() }
    }

    pub(crate) fn start(&mut self, orders: Orders, job: impl FnOnce(&Control) + Send + 'static) {
        self.cancel();
        self.current = Arc::new(Control { orders: Mutex::new(orders), ..Control::default() });
        let _ = self.jobs.send((Arc::clone(&self.current), Box::new(job)));
    }

    pub(crate) fn order(&self, change: impl FnOnce(&mut Orders)) {
        change(&mut self.current.lock());
        self.current.changed.notify_all();
    }

    pub(crate) fn cancel(&self) {
        self.order(|orders| orders.cancelled = true);
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.cancel();
    }
}

/// The result of `work`, with a panic turned into an error.
pub(crate) fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let words = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
        Err(Error::solver(format!("internal error: {}; please report it with the study", words.unwrap_or("a panic"))))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_job_frees_a_paused_one_and_runs_next() {
        let (mut worker, (sender, heard)) = (Worker::new(), mpsc::channel());
        let first = sender.clone();
        worker.start(Orders { paused: true, steps: 1, ..Orders::default() }, move |control| {
            while control.wait(Duration::ZERO) {
                first.send("step").unwrap();
            }
            first.send("cancelled").unwrap();
        });
        assert_eq!(heard.recv(), Ok("step"));
        worker.start(Orders::default(), move |_| sender.send("second").unwrap());
        assert_eq!(heard.iter().collect::<Vec<_>>(), ["cancelled", "second"]);
    }
}
