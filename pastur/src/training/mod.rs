//! From a data set to a convex problem, and from its solutions to a model.

mod agreement;
mod checkpoint;
mod classes;
mod fit;
mod infer;
mod options;
mod path;
mod penalty;
mod prepare;
mod score;
mod summary;
mod tune;

pub use checkpoint::Checkpoint;
pub use infer::Diagnostics;
pub use options::FitOptions;
use pastur_parallel::{Design, ElasticNet, Loss, Path, WarmStart};
pub use path::{PathFit, SparseWeights};
pub use summary::Summary;

use crate::data::Rules;
use crate::model::outputs_for;
use crate::{Model, Notice};

/// A convex problem, ready to solve. It has an output for each target of a regression, one for two classes
/// or a multinomial model, and else one for each class.
///
/// One whose data set borrows its features is a `Training<Design<'a>>`.
#[derive(Debug)]
pub struct Training<D = Design<'static>> {
    design: D,
    /// The model's feature for each column of the design.
    features: Vec<u32>,
    /// A list for each target; or each row's class, from 0; or ±1 for the one output of two classes.
    targets: Vec<f64>,
    /// The targets of a row.
    lists: usize,
    /// With those of the classes.
    weights: Option<Vec<f64>>,
    /// That of each class, where they were asked for.
    class_weights: Option<Vec<f64>>,
    offsets: Option<Vec<f64>>,
    clusters: Option<Vec<u32>>,
    /// As in its data set.
    places: Vec<usize>,
    /// Without its weights.
    model: Model,
    options: FitOptions,
    shape: penalty::Shape,
    /// Unless the penalty is the plain one.
    net: Option<ElasticNet>,
    rows: usize,
    notices: Vec<Notice>,
    /// Whether the model's scaling only serves the solve, and so is taken off its weights.
    is_rescaled: bool,
    /// As in its data set.
    rules: Rules,
    refusals: u64,
    path: Option<Path>,
    warm: WarmStart,
}

impl Training<Design<'_>> {
    /// The number of rows, over all shards.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of objectives, each of which gets a solution.
    pub fn outputs(&self) -> usize {
        self.vectors() / self.scores()
    }

    /// Advice on the choice of loss; what was merged or rescaled; and then on that of λ.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// Frees the memory that only a further solve would use, such as before [`Self::infer`].
    pub fn shrink_to_fit(&mut self) {
        self.design.shrink_to_fit();
    }

    /// The model's lists of weights.
    fn vectors(&self) -> usize {
        match self.model.classes().len() {
            0 => self.lists,
            classes => outputs_for(self.model.loss(), classes),
        }
    }

    /// Those of them that one output has.
    fn scores(&self) -> usize {
        if self.model.loss() == Loss::Multinomial { self.vectors() } else { 1 }
    }
}
