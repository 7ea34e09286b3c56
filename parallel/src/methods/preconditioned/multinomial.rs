//! Preconditioned directions for a multinomial model.
//!
//! Each class's own block of the Hessian gets a row sketch, with weights p(1 − p), and the result is
//! projected to where the classes sum to zero. Where memory allows no sketch for each, classes of like
//! weight share one.

use super::sketcher::{Sketcher, stop};
use crate::algebra::Preconditioner;
use crate::driver::{Directions, Request};
use crate::methods::cost::Cost;
use crate::problems::linear::Extent;
use crate::problems::linear::multinomial::{Multinomial, State, by_classes};
use crate::settings::Settings;
use crate::solution::Tally;
use crate::{Error, Method};

pub(crate) struct ForMultinomial<'a> {
    exact: &'a Multinomial<'a, 'a>,
    /// The problem whose data give the sketches and products.
    working: &'a Multinomial<'a, 'a>,
    cost: Cost,
    settings: Settings,
    /// Some classes, and their sketcher.
    teams: Vec<(Vec<usize>, Sketcher)>,
}

impl<'a> ForMultinomial<'a> {
    pub(crate) fn new(
        exact: &'a Multinomial,
        rounded: Option<&'a Multinomial>,
        cost: Cost,
        settings: Settings,
    ) -> Self {
        let (shares, mut classes): (Vec<f64>, Vec<usize>) = exact.shares().zip(0_usize..).unzip();
        classes.sort_by(|&k, &l| shares[k].total_cmp(&shares[l]));
        let teams = classes.chunks(classes.len().div_ceil(cost.class_groups()));
        let sketcher = Sketcher::new(&exact.data, exact.group, cost, teams.len());
        let teams = teams.map(|classes| (classes.to_vec(), sketcher.clone())).collect();
        Self { exact, working: rounded.unwrap_or(exact), cost, settings, teams }
    }

    /// Gives each team a preconditioner for this point.
    fn refresh(&mut self, Request { point, iteration, .. }: &Request<State>) {
        let (Multinomial { data, group, .. }, state) = (self.working, &point.state);
        let (theta, intercepts) = point.position.split_at(self.exact.classes() * data.dim());
        let is_first = theta.iter().all(|&weight| weight == 0.0);
        for index in 0..self.teams.len() {
            let (earlier, [(classes, sketcher), ..]) = self.teams.split_at_mut(index) else { continue };
            // At θ = 0, classes with equal intercepts have one Hessian.
            let is_twin = |(others, _): &&(Vec<usize>, Sketcher)| {
                is_first && others.iter().chain(&*classes).all(|&k| intercepts[k] == intercepts[classes[0]])
            };
            if let Some((_, twin)) = earlier.last().filter(is_twin) {
                *sketcher = twin.clone();
                continue;
            }
            let extent = mean_extent(state, classes);
            let moved = classes.iter().map(|&k| state.moved[k]).sum::<f64>() / classes.len() as f64;
            let grows = sketcher.review(extent, moved / extent.total.max(f64::MIN_POSITIVE), None);
            if sketcher.inverse().is_none() && self.settings.precondition {
                let seed = self.settings.seed.child(*iteration as u64).child(index as u64);
                sketcher.build(data, *group, state.hessian.curvature(data, classes, extent), grows, seed);
            }
        }
    }

    fn preconditioner(&self) -> Preconditioner<'static> {
        let mut inverses = Vec::new();
        for (classes, sketcher) in &self.teams {
            let inverse = sketcher.inverse().cloned().unwrap_or_else(Preconditioner::identity);
            inverses.extend(classes.iter().map(|&class| (class, inverse.clone())));
        }
        by_classes(inverses, self.exact.data.dim())
    }
}

fn mean_extent(state: &State, classes: &[usize]) -> Extent {
    let mean = |part: fn(&Extent) -> f64| {
        classes.iter().map(|&k| part(&state.extents[k])).sum::<f64>() / classes.len() as f64
    };
    Extent { total: mean(|extent| extent.total), trace: mean(|extent| extent.trace), ..state.extents[0] }
}

impl Directions<State> for ForMultinomial<'_> {
    fn method(&self) -> Method {
        Method::Preconditioned
    }

    fn directions(
        &mut self,
        requests: &[Request<State>],
        tallies: &mut [Tally],
    ) -> Result<Vec<Option<Vec<f64>>>, Error> {
        let (request, tally) = (&requests[0], &mut tallies[0]);
        self.refresh(request);
        let stop = stop(request, self.settings.lambda, tally.products);
        let (direction, products) = self.working.newton_step(request.point, &self.preconditioner(), stop)?;
        let passes = products as f64 * self.cost.share(self.exact.classes());
        for (classes, sketcher) in &mut self.teams {
            sketcher.charge(
                mean_extent(&request.point.state, classes),
                products,
                passes * classes.len() as f64,
            );
        }
        tally.products += products;
        tally.sketch =
            self.teams.iter().filter_map(|team| team.1.estimate).max_by(|a, b| a.1.total_cmp(&b.1));
        Ok(vec![Some(direction)])
    }

    fn stalled(&mut self, _: usize) {
        self.working = self.exact;
        self.teams.iter_mut().for_each(|(_, sketcher)| sketcher.distrust());
    }
}
