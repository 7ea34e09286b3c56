//! What happens at each iterate: progress on the terminal, the checkpoint, and Ctrl-C.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use pastur::Checkpoint;
use pastur::parallel::{Observer, Progress};
use pastur::plot::Trace;
use pastur::text::digits;

use super::terminal;

/// The least time from one report of progress to that of the next step.
const PAUSE: Duration = Duration::from_millis(100);

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on, Ctrl-C ends the solve after its current step or epoch. A second one ends the program.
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
    /// Where progress comes as lines instead: when the last one came.
    last_line: Option<Instant>,
    pub checkpoint: Option<Checkpoint>,
    pub trace: Option<Trace>,
    pub outputs: usize,
    /// What the fits are for, if not for the model itself.
    pub purpose: &'static str,
}

impl Watch {
    pub fn new(is_shown: bool, as_lines: bool) -> Self {
        let bar = if is_shown && !as_lines { ProgressBar::new_spinner() } else { ProgressBar::hidden() };
        if !bar.is_hidden() {
            bar.enable_steady_tick(PAUSE);
        }
        let last_line = as_lines.then(Instant::now);
        Self { bar, last_line, checkpoint: None, trace: None, outputs: 1, purpose: "" }
    }

    pub fn show(&mut self, activity: &str) {
        if let Some(time) = &mut self.last_line {
            terminal::say(format_args!("progress: {activity}"));
            *time = Instant::now();
        }
        self.bar.set_message(activity.to_owned());
    }

    /// Runs something that prints.
    pub fn aside(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }
}

impl Observer for Watch {
    fn interrupt(&self) -> Option<Arc<AtomicBool>> {
        Some(INTERRUPTED.clone())
    }

    fn observe(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.observe_block(&[*progress])
    }

    fn observe_block(&mut self, block: &[Progress]) -> ControlFlow<()> {
        if let Some(worst) = block.iter().max_by(|a, b| a.gap_bound().total_cmp(&b.gap_bound()))
            && self.last_line.is_none_or(|time| time.elapsed() >= PAUSE)
        {
            let which = if self.outputs > 1 {
                format!("output {} of {}, ", worst.output() + 1, self.outputs)
            } else {
                String::new()
            };
            let (step, objective, gap) = (worst.iteration(), digits(worst.objective(), 8), worst.gap_bound());
            self.show(&format!(
                "{}{which}step {step}: objective {objective}, gap at most {gap:.1e}",
                self.purpose
            ));
        }
        self.trace.iter_mut().try_for_each(|trace| trace.observe_block(block))?;
        if let Some(checkpoint) = &mut self.checkpoint {
            checkpoint.observe_block(block)?;
            if let Some(error) = checkpoint.take_failure() {
                self.aside(|| terminal::say(format_args!("warning: no more checkpoints: {error}")));
            }
        }
        if was_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
