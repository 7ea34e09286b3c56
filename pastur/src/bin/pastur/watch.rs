//! What happens at each iterate: progress on the terminal, the checkpoint, and Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use indicatif::ProgressBar;
use pastur::Error;
use pastur::parallel::{Observer, Progress};

use crate::checkpoint::Checkpoint;
use crate::{report, terminal};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on, Ctrl-C ends the solve after its current step. A second one ends the program.
pub fn catch_interrupts() {
    let handler = || {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        terminal::say(format_args!("warning: Ctrl-C will not save the model: {error}"));
    }
}

pub fn was_interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

pub struct Watch {
    /// It draws only on a terminal.
    bar: ProgressBar,
    pub checkpoint: Option<Checkpoint>,
    /// The output that is being solved, and how many there are.
    pub output: (usize, usize),
}

impl Watch {
    pub fn new(is_shown: bool) -> Self {
        let bar = if is_shown { ProgressBar::new_spinner() } else { ProgressBar::hidden() };
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Self { bar, checkpoint: None, output: (0, 1) }
    }

    pub fn show(&self, activity: &'static str) {
        self.bar.set_message(activity);
    }

    /// Runs something that prints.
    pub fn aside(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }

    fn warn(&self, error: &Error) {
        self.aside(|| terminal::say(format_args!("warning: no more checkpoints: {error}")));
    }
}

impl Observer for Watch {
    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        let (output, outputs) = self.output;
        let class = if outputs > 1 { format!("class {} of {outputs}, ", output + 1) } else { String::new() };
        let (step, objective, gap) =
            (progress.iteration(), report::digits(progress.objective(), 8), progress.gap_bound());
        self.bar.set_message(format!("{class}step {step}: objective {objective}, gap at most {gap:.1e}"));
        // A fit is worth more than its checkpoint, and the last one written stays whole.
        if let Some(Err(error)) = self.checkpoint.as_mut().map(|checkpoint| checkpoint.save(output, progress))
        {
            self.warn(&error);
            self.checkpoint = None;
        }
        if was_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
