//! `auto`: conjugate gradients until they have cost a share of what `exact` would, and then `exact`, unless their end is near.
//!
//! The shape does not tell how many products a fit takes. This way a wrong guess wastes a small multiple of the better
//! method's time.

use std::collections::BTreeMap;

use crate::driver::{Directed, Directions, Point, Request};
use crate::policy::Facts;
use crate::solution::Counts;
use crate::{Error, Method, memory};

pub(super) struct Switching<'a, S> {
    current: Box<dyn Directions<S> + 'a>,
    next: Option<Box<dyn Directions<S> + 'a>>,
    facts: Facts,
    /// The cost for one output after which `next` takes over.
    allowance: f64,
    /// Each output's bound on its gap where its pace is measured from, and what it had spent then.
    before: BTreeMap<usize, [f64; 2]>,
}

impl<'a, S> Switching<'a, S> {
    pub(super) fn new(
        first: Box<dyn Directions<S> + 'a>,
        facts: Facts,
        allowance: f64,
        next: Box<dyn Directions<S> + 'a>,
    ) -> Self {
        Self { current: first, next: Some(next), facts, allowance, before: BTreeMap::new() }
    }

    /// Its last sketch stands for all, and for as many products as it has had. The earlier ones cost about as much again.
    fn spent(&self, Counts { products, sketch, .. }: &Counts) -> f64 {
        let size = sketch.map(|own| own.size);
        let sketches = size.map_or(0.0, |size| 2.0 * self.facts.classes * self.facts.factor(size, true));
        self.facts.direction(*products, size) + sketches
    }

    /// The rest is taken to cost as much for each digit of the gap as the last direction did; or for a quadratic, whose Hessian
    /// stays the same, as all so far did.
    fn is_too_slow(&mut self, Request { point, goal, .. }: &Request<S>, counts: &Counts) -> bool {
        let (gap, spent) = (point.bounds.by_gradient, self.spent(counts) / self.allowance);
        let before = self.before.get(&point.output).copied();
        // A gap that is not finite gives no pace.
        if !(self.facts.is_quadratic && before.is_some_and(|own| own[0].is_finite())) {
            self.before.insert(point.output, [gap, spent]);
        }
        // The longer it has gone on, the nearer its end must seem.
        let is_near = before.is_some_and(|[last_gap, last_spent]| {
            spent * spent * (spent - last_spent).abs() * libm::log(gap / goal) < libm::log(last_gap / gap)
        });
        spent >= 1.0 && !is_near
    }
}

impl<S> Directions<S> for Switching<'_, S> {
    fn method(&self) -> Method {
        self.current.method()
    }

    fn directions(&mut self, requests: &[Request<S>], counts: &mut [Counts]) -> Result<Directed, Error> {
        let pairs = requests.iter().zip(&*counts);
        // Every output's pace is noted, so none is skipped.
        if self.next.is_some() && pairs.filter(|(request, own)| self.is_too_slow(request, own)).count() > 0 {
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

    fn dimension(&self, point: &Point<S>) -> Option<[f64; 2]> {
        self.current.dimension(point)
    }

    fn stalled(&mut self, output: usize) {
        self.current.stalled(output);
    }

    fn end_block(&mut self) {
        self.current.end_block();
    }
}
