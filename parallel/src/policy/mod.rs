//! Every tuned choice. Nothing here can read the data or run a method: a [`Plan`] follows from [`Facts`] alone.

mod budget;
mod cost;
mod facts;
mod inference;
mod leverages;
mod numbers;
mod plan;
mod proximal;

pub(crate) use budget::Budget;
pub(crate) use facts::{Facts, HessianSize, LevelFacts, Task};
pub(crate) use leverages::Leverages;
pub(crate) use numbers::POLICY;
pub(crate) use plan::{
    Initializer, NewtonPlan, Patience, Plan, ascent_batch, choose, choose_for_objective, continuation,
    may_prefer_products, plans_ascent, repays_narrowing,
};
pub(crate) use proximal::{StepCosts, leverage_probes};
