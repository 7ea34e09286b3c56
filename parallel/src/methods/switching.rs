//! `auto` on wide data: conjugate gradients until they have cost what `exact` would, and then `exact`.
//!
//! The shape does not tell how many products a fit takes, and a sketch of wide rows has no room to grow. This way a
//! wrong guess wastes a small multiple of the better method's time.

use crate::driver::{Directions, Request};
use crate::solution::Tally;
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

    fn directions(
        &mut self,
        requests: &[Request<S>],
        tallies: &mut [Tally],
    ) -> Result<Vec<Option<Vec<f64>>>, Error> {
        if let Some(next) =
            self.next.take_if(|_| tallies.iter().any(|tally| tally.products >= self.allowance))
        {
            self.current = next;
        }
        if self.next.is_none() {
            tallies.iter_mut().for_each(|tally| tally.sketch = None);
        }
        self.current.directions(requests, tallies)
    }

    fn stalled(&mut self, output: usize) {
        self.current.stalled(output);
    }

    fn end_block(&mut self) {
        self.current.end_block();
    }
}
