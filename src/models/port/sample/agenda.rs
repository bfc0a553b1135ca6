//! A heap of things that are due, the earliest first.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// A time of 0 or more, by its bits, which sort as the times do and are quicker to compare.
#[derive(Clone)]
struct Due<T>(u64, T);

impl<T> Ord for Due<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
    }
}

impl<T> PartialOrd for Due<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Due<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<T> Eq for Due<T> {}

#[derive(Clone)]
pub(super) struct Agenda<T> {
    /// The earliest is kept apart, since often it is the only one.
    first: Option<Due<T>>,
    later: BinaryHeap<Due<T>>,
}

impl<T> Default for Agenda<T> {
    fn default() -> Self {
        Self { first: None, later: BinaryHeap::new() }
    }
}

impl<T> Agenda<T> {
    #[inline]
    pub(super) fn push(&mut self, time: f64, what: T) {
        let due = Due(if time > 0.0 { time.to_bits() } else { 0 }, what);
        match &mut self.first {
            None => self.first = Some(due),
            Some(first) => self.later.push(if due.0 < first.0 { std::mem::replace(first, due) } else { due }),
        }
    }

    /// The earliest time, which is infinite if nothing is due.
    #[inline]
    pub(super) fn next(&self) -> f64 {
        self.first.as_ref().map_or(f64::INFINITY, |due| f64::from_bits(due.0))
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<T> {
        std::mem::replace(&mut self.first, self.later.pop()).map(|due| due.1)
    }

    pub(super) fn len(&self) -> usize {
        usize::from(self.first.is_some()) + self.later.len()
    }

    pub(super) fn clear(&mut self) {
        self.first = None;
        self.later.clear();
    }
}
