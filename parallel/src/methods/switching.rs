//! `auto`: conjugate gradients until they have cost a share of what `exact` would, and then `exact`.
//!
//! The shape does not tell how many products a fit takes. This way a wrong guess wastes a small multiple of the better
//! method's time.

use crate::driver::{Directed, Directions, Request};
use crate::policy::Facts;
use crate::solution::Counts;
use crate::{Error, Method, memory};

pub(super) struct Switching<'a, S> {
    current: Box<dyn Directions<S> + 'a>,
    next: Option<Box<dyn Directions<S> + 'a>>,
    facts: Facts,
    /// The cost for one output after which `next` takes over.
    allowance: f64,
}

impl<'a, S> Switching<'a, S> {
    pub(super) fn new(
        first: Box<dyn Directions<S> + 'a>,
        facts: Facts,
        allowance: f64,
        next: Box<dyn Directions<S> + 'a>,
    ) -> Self {
        Self { current: first, next: Some(next), facts, allowance }
    }

    /// Its last sketch stands for all, and for as many products as it has had. The earlier ones cost about as much again.
    fn has_spent(&self, Counts { products, sketch, .. }: &Counts) -> bool {
        let size = sketch.map(|own| own.size);
        let sketches = size.map_or(0.0, |size| 2.0 * self.facts.classes * self.facts.factor(size, true));
        self.facts.direction(*products, size) + sketches >= self.allowance
    }
}

impl<S> Directions<S> for Switching<'_, S> {
    fn method(&self) -> Method {
        self.current.method()
    }

    fn directions(&mut self, requests: &[Request<S>], counts: &mut [Counts]) -> Result<Directed, Error> {
        if self.next.is_some() && counts.iter().any(|own| self.has_spent(own)) {
            match self.next.take_if(|_| memory::ensure("", self.facts.exact_bytes()).is_ok()) {
                Some(next) => self.current = next,
                None => self.allowance = f64::INFINITY,
            }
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
