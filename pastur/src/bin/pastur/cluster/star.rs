//! The paper's star: rank 0 serves rounds, and every rank runs workers.
//!
//! A rank gets a few workers at a time, and more only once it has answered. So a slow rank takes less
//! of a round, and has never more than one task to catch up on.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use pastur::parallel::{Executor, LinearModel, Reply, Round, Shards, Worker};
use pastur::{Error, ErrorKind, Training};

use super::super::terminal;
use super::Cluster;
use super::message::{PAUSE, Task, buffer_size};

/// How long the end of the job waits for a rank that is still busy or paused.
const FAREWELL: Duration = Duration::from_secs(3);

pub struct Star<'a> {
    cluster: &'a Cluster,
    quorum: usize,
    /// Counts rounds over all outputs, to tell a late answer.
    serial: usize,
    ranks: Vec<Rank>,
    partial: Vec<Vec<u8>>,
}

struct Rank {
    threads: usize,
    /// The serial of the last round that it was sent.
    serial: usize,
    /// The workers that it has not answered for.
    owed: usize,
}

impl<'a> Star<'a> {
    /// Refuses, before any work, a problem whose rounds are too large for MPI.
    pub fn check(cluster: &Cluster, training: &Training) -> Result<(), Error> {
        buffer(cluster, training).map(drop)
    }

    /// Checks that all ranks hold the same problem.
    pub fn new(
        cluster: &'a Cluster,
        training: &Training,
        fingerprint: u64,
        quorum: Option<u32>,
    ) -> Result<Self, Error> {
        let mut hasher = DefaultHasher::new();
        (fingerprint, training.settings()).hash(&mut hasher);
        let problems = cluster.gather(hasher.finish());
        if let Some(rank) = problems.iter().position(|&problem| problem != problems[0]) {
            return Err(
                ErrorKind::Mismatch.because(format!("rank {rank} has other data or options than rank 0"))
            );
        }
        let threads = cluster.gather(rayon::current_num_threads() as u64);
        let ranks = threads
            .into_iter()
            .map(|threads| Rank { threads: threads as usize, serial: 0, owed: 0 })
            .collect();
        if cluster.index() == 0 {
            cluster.reserve(buffer(cluster, training)?);
        }
        let quorum = quorum.map_or(usize::MAX, |quorum| quorum as usize);
        Ok(Self { cluster, quorum, serial: 0, ranks, partial: vec![Vec::new(); cluster.size()] })
    }

    pub fn executor(&mut self) -> &mut dyn Executor {
        self
    }

    /// The life of a rank other than 0.
    pub fn serve(&self, training: &Training) -> Result<(), Error> {
        let (problem, mut task) = (training.problem()?, self.cluster.receive_task());
        while !task.workers.is_empty() {
            task = self.serve_round(&problem, &task)?;
        }
        self.cluster.send_answer(&[]);
        Ok(())
    }

    /// Answers the tasks of one round, and returns the first that is not of it.
    fn serve_round(&self, problem: &LinearModel, first: &Task) -> Result<Task, Error> {
        let round = Round::from_bytes(&first.round)?;
        let worker = Worker::for_model(problem, &round)?;
        let mut workers = first.workers.clone();
        loop {
            self.cluster.send_answer(
                &worker.answer_all(workers).iter().flat_map(Reply::to_bytes).collect::<Vec<_>>(),
            );
            let task = self.cluster.receive_task();
            if task.workers.is_empty() || !task.round.is_empty() {
                return Ok(task);
            }
            workers = task.workers;
        }
    }

    /// Gives each idle rank its next workers.
    fn deal(&mut self, round: &[u8], take: impl Fn(usize) -> std::ops::Range<usize>) {
        for (index, rank) in self.ranks.iter_mut().enumerate().skip(1).filter(|(_, rank)| rank.owed == 0) {
            let workers = take(rank.threads);
            if !workers.is_empty() {
                let round = if rank.serial == self.serial { Vec::new() } else { round.to_vec() };
                (rank.serial, rank.owed) = (self.serial, workers.len());
                self.cluster.send_task(index, &Task { workers, round });
            }
        }
    }

    /// One rank's answer, as the workers that it settles and their replies. A late one settles none.
    fn collect(&mut self, reply_length: usize) -> Option<(usize, Vec<Reply>)> {
        let (index, bytes) = self.cluster.poll_answer(&mut self.partial)?;
        let settled = std::mem::take(&mut self.ranks[index].owed);
        let replies = bytes.chunks(reply_length).filter_map(|bytes| Reply::from_bytes(bytes).ok());
        Some(if self.ranks[index].serial == self.serial {
            (settled, replies.collect())
        } else {
            (0, Vec::new())
        })
    }
}

/// A round holds one position, and the gradient of each output in a block of at most 48.
fn buffer(cluster: &Cluster, training: &Training) -> Result<usize, Error> {
    let problem = training.problem()?;
    buffer_size(
        cluster.size(),
        (1 + problem.outputs().min(48)) * problem.scores() * (problem.design().columns() + 1),
    )
}

impl Executor for Star<'_> {
    fn run(&mut self, round: &Round, local: &Worker) -> Vec<Reply> {
        self.serial += 1;
        self.cluster.count(1, 0);
        let (bytes, count, next) = (round.to_bytes(), round.workers(), AtomicUsize::new(0));
        // No rank takes more than its share at once, however many threads it has.
        let share = count.div_ceil(self.ranks.len());
        let take = |threads: usize| {
            let first = next.fetch_add(threads.min(share), Ordering::Relaxed).min(count);
            first..count.min(first + threads.min(share))
        };
        let (sender, own_answers) = mpsc::channel();
        let (mut replies, mut settled, threads) = (Vec::new(), 0, self.ranks[0].threads);
        self.deal(&bytes, take);
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let batches =
                    std::iter::repeat_with(|| take(threads)).take_while(|workers| !workers.is_empty());
                batches
                    .map(|workers| (workers.len(), local.answer_all(workers)))
                    .try_for_each(|answer| sender.send(answer))
            });
            while settled < count && replies.len() < self.quorum {
                self.deal(&bytes, take);
                if let Some((workers, answers)) =
                    self.collect(round.reply_length()).or_else(|| own_answers.recv_timeout(PAUSE).ok())
                {
                    settled += workers;
                    replies.extend(answers);
                }
            }
            next.store(count, Ordering::Relaxed);
        });
        replies.truncate(self.quorum);
        replies
    }
}

impl Drop for Star<'_> {
    /// Tells the other ranks to stop, and waits a little for each to say that it has.
    fn drop(&mut self) {
        if self.cluster.index() != 0 {
            return;
        }
        (1..self.ranks.len()).for_each(|rank| self.cluster.send_task(rank, &Task::default()));
        let mut expected: usize = self.ranks[1..].iter().map(|rank| 1 + rank.owed.min(1)).sum();
        let clock = Instant::now();
        while expected > 0 && clock.elapsed() < FAREWELL {
            match self.cluster.poll_answer(&mut self.partial) {
                Some(_) => expected -= 1,
                None => std::thread::sleep(PAUSE),
            }
        }
        if expected > 0 {
            terminal::say("note: a rank is still busy or paused, so the job is ended without it");
            self.cluster.has_straggler.set(true);
        }
    }
}
