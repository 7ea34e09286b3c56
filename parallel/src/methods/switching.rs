//! `auto` on wide data: conjugate gradients until they have cost what `exact` would, and then `exact`.
//!
//! The shape does not tell how many products a fit takes, and a sketch of wide rows has no room to grow. This way a
//! wrong guess wastes a small multiple of the better method's time.

use crate::driver::{Directed, Directions, Request};
use crate::solution::Counts;
use crate::{Error, Method};

pub(super) struct Switching<'a, S> {
    current: Box<dyn Directions<S> + 'a>,
    next: Option<Box<dyn Directions<S> + 'a>>,
    /// The products of one output after which `next` takes over.
    allowance: usize,
}

impl<'a, S> Switching<'a, S> {
    pub(super) fn new(
        first: Box<dyn Directions<S> + 'a>,
        allowance: usize,
        next: Box<dyn Directions<S> + 'a>,
    ) -> Self {
        Self { current: first, next: Some(next), allowance }
    }
}

impl<S> Directions<S> for Switching<'_, S> {
    fn method(&self) -> Method {
        self.current.method()
    }

    fn directions(&mut self, requests: &[Request<S>], counts: &mut [Counts]) -> Result<Directed, Error> {
        if let Some(next) = self.next.take_if(|_| counts.iter().any(|count| count.products >= self.allowance))
        {
            self.current = next;
        }
        if self.next.is_none() {
            counts.iter_mut().for_each(|count| count.sketch = None);
        }
        self.current.directions(requests, counts)
    }

    fn stalled(&mut self, output: usize) {
        self.current.stalled(output);
    }

    fn end_block(&mut self) {
        self.current.end_block();
    }
}
