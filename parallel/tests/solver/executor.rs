//! The seam through which workers run elsewhere.

use pastur_parallel::*;

use crate::objective::Decay;
use crate::support::*;

struct With<F>(F);

impl<F: FnMut(&Round, &Worker) -> Vec<Reply>> Executor for With<F> {
    fn run(&mut self, round: &Round, local: &Worker) -> Vec<Reply> {
        self.0(round, local)
    }
}

fn averaged<'a>(workers: usize) -> Solver<'a> {
    Solver::new(0.01).method(Method::Averaged).workers(workers)
}

fn nystrom<'a>(workers: usize) -> Solver<'a> {
    averaged(workers).estimator(EstimatorKind::Nystrom)
}

/// Answers last worker first, from nothing but bytes.
fn remote<'a>(round: &'a Round, worker: Worker<'a>) -> Vec<Reply> {
    (0..round.workers())
        .rev()
        .map(|index| Reply::from_bytes(&worker.answer(index).unwrap().to_bytes()).unwrap())
        .collect()
}

#[test]
fn workers_that_get_only_bytes_give_the_same_bits() {
    for data in [Data::new(300, 8, 1), Data::new(300, 200, 1)] {
        let design = data.dense();
        let model = data.model(&design, Loss::Logistic);
        let mut executor = With(|round: &Round, _: &Worker| {
            assert!(round.to_bytes().len() <= 16 * data.dim + 80);
            let round = Round::from_bytes(&round.to_bytes()).unwrap();
            remote(&round, Worker::for_model(&model, &round).unwrap())
        });
        assert_eq!(
            averaged(6).executor(&mut executor).fit(&model).unwrap(),
            averaged(6).fit(&model).unwrap()
        );
    }
    let mut executor =
        With(|round: &Round, _: &Worker| remote(round, Worker::for_objective(&Decay(50), round).unwrap()));
    assert_eq!(
        averaged(6).executor(&mut executor).minimize(&Decay(50)).unwrap(),
        averaged(6).minimize(&Decay(50)).unwrap()
    );
}

#[test]
fn bad_replies_are_left_out_and_counted() {
    let edited = |reply: &Reply, edit: &dyn Fn(&mut Vec<u8>)| {
        let mut bytes = reply.to_bytes();
        edit(&mut bytes);
        Reply::from_bytes(&bytes).unwrap()
    };
    let mut late = Vec::new();
    let mut executor = With(|_: &Round, local: &Worker| {
        let mut replies = local.answer_all(0..7);
        replies[4] = edited(&replies[4], &|bytes| bytes.extend([0; 8]));
        replies[5] =
            edited(&replies[5], &|bytes| bytes.iter_mut().rev().take(8).for_each(|byte| *byte = 0xff));
        let held_back = replies.split_off(6);
        [replies, std::mem::replace(&mut late, held_back), local.answer_all([0, 99])].concat()
    });
    let solution = averaged(8).executor(&mut executor).minimize(&Decay(50)).unwrap();
    assert_eq!(solution.theta(), averaged(4).minimize(&Decay(50)).unwrap().theta());
    assert_eq!(solution.lost_workers(), 4 * solution.iterations());
}

#[test]
fn a_round_without_an_answer_is_an_error_that_keeps_the_best_iterate() {
    let mut executor =
        With(|round: &Round, local: &Worker| local.answer_all(0..if round.index() < 2 { 4 } else { 0 }));
    let Err(Error::NoAnswer { round: 2, best }) = averaged(4).executor(&mut executor).minimize(&Decay(50))
    else {
        panic!()
    };
    assert_eq!(best.theta(), averaged(4).max_iterations(2).minimize(&Decay(50)).unwrap().theta());
}

#[test]
fn malformed_bytes_are_errors() {
    for length in [0, 7, 16, 65] {
        assert!(Round::from_bytes(&vec![0; length]).is_err() && Reply::from_bytes(&vec![0; length]).is_err());
    }
    assert!(Round::from_bytes(&[0xff; 128]).is_err());
}

#[test]
fn nystrom_workers_reach_the_optimum_with_every_loss_sketch_and_search() {
    let data = Data::new(150, 60, 2);
    for (design, loss) in
        [data.dense(), data.sparse()].iter().flat_map(|design| LOSSES.map(|loss| (design, loss)))
    {
        let model = data.model(design, loss);
        let exact = Solver::new(0.01).method(Method::Exact).fit(&model).unwrap();
        let mut executor = With(|round: &Round, _: &Worker| {
            let round = Round::from_bytes(&round.to_bytes()).unwrap();
            remote(&round, Worker::for_model(&model, &round).unwrap())
        });
        assert_eq!(nystrom(3).executor(&mut executor).fit(&model).unwrap(), nystrom(3).fit(&model).unwrap());
        for sketch in [SketchKind::Gaussian, SketchKind::Rademacher, SketchKind::Sparse] {
            let solvers = [
                nystrom(3),
                nystrom(3).line_search(LineSearch::Exact),
                averaged(3).line_search(LineSearch::Exact),
            ];
            for solver in solvers {
                assert_same_optimum(&solver.sketch(sketch).fit(&model).unwrap(), &exact);
            }
        }
    }
}

#[test]
fn an_objective_takes_nystrom_workers_and_refuses_the_exact_search() {
    let mut executor =
        With(|round: &Round, _: &Worker| remote(round, Worker::for_objective(&Decay(50), round).unwrap()));
    let nystrom = nystrom(2).executor(&mut executor).minimize(&Decay(50)).unwrap();
    let debiased = averaged(2).minimize(&Decay(50)).unwrap();
    assert_same_optimum(&nystrom, &debiased);
    assert!(nystrom.iterations() < debiased.iterations());
    let refusal = averaged(2).line_search(LineSearch::Exact).minimize(&Decay(50)).unwrap_err();
    assert!(refusal.to_string().contains("linear model"), "{refusal}");
}
