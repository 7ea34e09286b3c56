//! From a data set to the problem: its loss, classes, weights and features.

use pastur_parallel::{Design, Errors, Group, LossFunction, Shards, WarmStart, memory};

use super::agreement::align;
use super::classes::Classes;
use super::options::choose_loss;
use super::{FitOptions, Training};
use crate::data::{Clusters, Input, Offset, Origin, Rules, Schema};
use crate::error::{counted, quoted};
use crate::features::{Fourier, Scaling, rescaling};
use crate::gather::gather;
use crate::model::outputs_for;
use crate::{Dataset, Error, ErrorKind, Matrix, Model, Notice};

impl<'a> Training<Design<'a>> {
    /// Chooses the loss and classes, and builds the features.
    ///
    /// # Errors
    /// If the data have no usable target, an option is out of range, or memory is short.
    pub fn new(data: Dataset<Matrix<'a>>, options: &FitOptions) -> Result<Self, Error> {
        let name = data.name.clone();
        Self::prepare(data, options, Group::default()).map_err(|error| error.in_file(name))
    }

    /// As [`Self::new`], on every process that holds a shard. Pass the same `shards` to each solver
    /// and to [`Self::finish_shard`].
    ///
    /// # Errors
    /// As for [`Self::new`], or if the shards do not fit together.
    pub fn of_shard(
        data: Dataset<Matrix<'a>>,
        options: &FitOptions,
        shards: &dyn Shards,
    ) -> Result<Self, Error> {
        let name = data.name.clone();
        Self::prepare(data, options, Group::of(shards)).map_err(|error| error.in_file(name))
    }

    fn prepare(mut data: Dataset<Matrix<'a>>, options: &FitOptions, group: Group) -> Result<Self, Error> {
        if data.targets.is_none() {
            return Err(
                ErrorKind::Target.because("there are no targets; name a .npy file of them with --labels")
            );
        }
        let may_rescale = !(options.no_rescale
            || options.standardize
            || options.rbf.is_some()
            || data.rules == Rules::First);
        let has_suspects = may_rescale && !rescaling::suspects(&data.matrix).is_empty();
        let (rows, has_suspects) = align(&mut data, has_suspects, group)?;
        let mut targets = data.targets.take().unwrap_or_default();
        let ((loss, mut notices), lists) =
            (choose_loss(options.loss.map(LossFunction::loss), &targets)?, targets.lists());
        let classes = if loss.is_classifier() {
            Classes::of(&mut targets, rows, &mut notices)?
        } else {
            Classes::default()
        };
        let lambda = options.lambda.unwrap_or(1.0 / (options.c.unwrap_or(1.0) * rows as f64));
        if rows == 0 || targets.values.iter().any(|value| value.is_nan()) {
            return Err(ErrorKind::Target.because("a fit needs rows, and a target in each"));
        } else if !((lambda > 0.0 || options.lambda == Some(0.0)) && lambda.is_finite()) {
            return Err(pastur_parallel::Error::Regularization(lambda).into());
        }
        let class_weights = classes.weigh(&mut data, &targets.values, loss, !options.no_intercept, group)?;
        if loss.is_classifier() && outputs_for(loss, classes.len()) == 1 {
            targets.values.iter_mut().for_each(|class| *class = 2.0 * *class - 1.0);
        }

        let Dataset {
            mut matrix,
            origin,
            weights,
            offset,
            offsets,
            rules,
            refusals,
            lines,
            clusters,
            places,
            ..
        } = data;
        let rbf = options.rbf.map(|(gamma, components)| Fourier { gamma, components, seed: options.seed });
        if matches!(origin, Origin::Array { .. })
            && (options.standardize || rbf.is_some() || has_suspects || matrix.is_sparse())
        {
            // The design checks its entries, but could no longer say which of these was at fault.
            matrix.check()?;
        }
        let (input, centre) = input(&mut matrix, origin, weights.as_deref(), lists, group)?;
        let offsets = offset.map(|offset| take_offsets(&mut matrix, &input, offset, offsets)).transpose()?;
        if rbf.is_some() && matches!(clusters, Some(Clusters::Index(_))) {
            return Err(ErrorKind::Mismatch.because("with --rbf, --cluster needs a table"));
        }
        let clusters = clusters.map(|own| take_clusters(&mut matrix, &input, own, group)).transpose()?;
        let mut scaling = options
            .standardize
            .then(|| Scaling::learn(&matrix, weights.as_deref(), &input.numeric(), centre, group))
            .transpose()?;
        let far = if has_suspects { rescaling::learn(&matrix, !options.no_intercept, group)? } else { None };
        let is_rescaled = far.is_some();
        if let Some((found, columns)) = far {
            notices.push(rescaled(&input, &found, &columns));
            scaling = Some(found);
        }
        scaling.iter().try_for_each(|scaling| scaling.apply(&mut matrix))?;

        let vectors = lists.max(outputs_for(loss, classes.len()));
        let function = options.loss.unwrap_or(loss.into());
        let model = Model::untrained(function, lambda, classes.into_labels(), (input, offset), scaling, rbf)?;
        memory::ensure("the weights of this model", 24.0 * vectors as f64 * model.features() as f64)?;
        let (design, features) = design(matrix, rbf, group)?;
        let errors = options.errors.or(clusters.as_ref().map(|_| Errors::Robust));
        let (targets, options) = (targets.values, FitOptions { errors, ..*options });
        let mut training = Self {
            shape: Default::default(),
            net: None,
            design,
            features,
            targets,
            lists,
            weights,
            class_weights,
            offsets,
            clusters,
            places,
            model,
            options,
            rows,
            notices,
            is_rescaled,
            rules,
            refusals,
            path: None,
            warm: WarmStart::default(),
        };
        training.problem().map(drop).map_err(|error| lines.locate(error))?;
        training.begin_penalty()?;
        training.inquiry().check(loss)?;
        Ok(training)
    }
}

/// What the model takes, and whether `--standardize` may centre it.
fn input(
    matrix: &mut Matrix,
    origin: Origin,
    weights: Option<&[f64]>,
    lists: usize,
    group: Group,
) -> Result<(Input, bool), Error> {
    let centre = matches!(origin, Origin::Table(_)) || !matrix.is_sparse();
    let input = match origin {
        Origin::Libsvm { base } => {
            matrix.rebase(base, matrix.columns.saturating_sub(base as usize))?;
            Input::Indexed { features: matrix.columns, first_index: base }
        }
        Origin::Array { names: None } => Input::Indexed { features: matrix.columns, first_index: 1 },
        Origin::Array { names: Some(names) } => Input::Table(
            Schema::of_names(names, matrix.means(weights, group, |_, value| value)?, lists).into(),
        ),
        Origin::Table(schema) => Input::Table(std::sync::Arc::unwrap_or_clone(schema).into()),
    };
    if matrix.columns == 0 {
        return Err(ErrorKind::Mismatch.because("no row has a feature"));
    }
    Ok((input, centre))
}

fn rescaled(input: &Input, scaling: &Scaling, columns: &[usize]) -> Notice {
    let (first, more) = (columns[0], columns.len() - 1);
    let name = match input {
        Input::Indexed { first_index, .. } => (first + *first_index as usize).to_string(),
        Input::Table(schema) => schema.each_feature().nth(first).map_or(String::new(), |(column, _)| {
            column.place.name.as_deref().map_or(column.place.number.to_string(), quoted)
        }),
    };
    let others = if more > 0 { format!(", and {} likewise", counted(more, "other")) } else { String::new() };
    Notice::note(format!(
        "column {name} lies far from zero, so it is fitted and penalised as (x - {})/{}{others} (--no-rescale leaves it)",
        scaling.centres[first], scaling.scales[first]
    ))
}

fn take_offsets(
    matrix: &mut Matrix,
    input: &Input,
    offset: Offset,
    given: Vec<f64>,
) -> Result<Vec<f64>, Error> {
    let Offset::Index(index) = offset else { return Ok(given) };
    take_column(matrix, input, index, "--offset")
}

/// Their numbers, in the order of their values on all shards.
fn take_clusters(
    matrix: &mut Matrix,
    input: &Input,
    clusters: Clusters,
    group: Group,
) -> Result<Vec<u32>, Error> {
    let values = match clusters {
        Clusters::Given(numbers) => numbers.into_iter().map(f64::from).collect(),
        Clusters::Index(index) => {
            matrix.check()?;
            take_column(matrix, input, index, "--cluster")?
        }
    };
    let distinct = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    };
    let all = distinct(gather(group, distinct(values.clone()))?.concat());
    Ok(values.iter().map(|value| all.partition_point(|other| other < value) as u32).collect())
}

fn take_column(matrix: &mut Matrix, input: &Input, index: usize, option: &str) -> Result<Vec<f64>, Error> {
    let &Input::Indexed { features, first_index } = input else {
        let cause = format!("an array with named columns cannot have its {} among them", &option[2..]);
        return Err(ErrorKind::Mismatch.because(cause));
    };
    let (first, last) = (first_index as usize, features + first_index as usize - 1);
    if !(first..=last).contains(&index) {
        let cause = format!("{option} {index}: the columns of these data run from {first} to {last}");
        return Err(ErrorKind::Mismatch.because(cause));
    }
    matrix.take_column(index - first)
}

/// The design, and the model's feature for each of its columns.
fn design<'a>(
    mut matrix: Matrix<'a>,
    rbf: Option<Fourier>,
    group: Group,
) -> Result<(Design<'a>, Vec<u32>), Error> {
    let features = matrix.drop_empty_columns(group)?;
    let Some(rbf) = rbf else { return Ok((matrix.into_design()?, features)) };
    // Asked for both at once, so that a refusal comes before the slow draw.
    Fourier::ensure(if matrix.is_streamed() { 0 } else { matrix.rows } + features.len(), rbf.components)?;
    let map = rbf.draw(&features)?;
    matrix.change_to_dense(rbf.components, move |block| {
        map.apply(block, 0..block.rows).map(|own| *block = own)
    })?;
    Ok((matrix.into_design()?, (0..rbf.components as u32).collect()))
}
