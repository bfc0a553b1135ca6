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
pub(super) struct Agenda<T>(BinaryHeap<Due<T>>);

impl<T> Default for Agenda<T> {
    fn default() -> Self {
        Self(BinaryHeap::new())
    }
}

impl<T> Agenda<T> {
    #[inline]
    pub(super) fn push(&mut self, time: f64, what: T) {
        self.0.push(Due(if time > 0.0 { time.to_bits() } else { 0 }, what));
    }

    /// The earliest time, which is infinite if nothing is due.
    #[inline]
    pub(super) fn next(&self) -> f64 {
        self.0.peek().map_or(f64::INFINITY, |due| f64::from_bits(due.0))
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<T> {
        self.0.pop().map(|due| due.1)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }
}
