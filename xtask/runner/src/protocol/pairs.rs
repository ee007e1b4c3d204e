//! Kuncheva's protocol: window tests on pairs of windows with and without a change.

use cpd_core::WindowTest;
use cpd_eval::{Curve, Estimate, two_sample};
use rayon::prelude::*;

use super::{Measured, Metric, STEPS, Workload, settle_ties};
use crate::Result;
use crate::detector::WindowTestEntry;
use crate::source::Trial;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Pairs {
    /// How many of each kind make one ROC curve.
    pub(crate) pairs: usize,
    /// The level at which p-values are counted, if they are wanted.
    pub(crate) alpha: Option<f64>,
}

/// One test's results on one part of the source, in one run.
struct Evaluation {
    roc: Curve,
    false_rejections: f64,
}

impl Pairs {
    pub(super) fn run(
        self,
        work: &Workload<'_>,
        tests: &[WindowTestEntry],
    ) -> Result<Vec<Vec<Measured>>> {
        let parts = work.supply.part_count();
        let task = |task: usize| -> Result<Vec<Evaluation>> {
            let (run, part) = (task / parts, task % parts);
            let trials = |pair: usize| {
                work.supply.trials(work.seed, (run * self.pairs + pair) * parts + part)
            };
            let trials = (0..self.pairs).map(trials).collect::<Result<Vec<_>>>()?;
            let evaluations = tests.iter().map(|entry| {
                let name =
                    work.supply.parts.get(part).map_or(&work.supply.source.name, |part| &part.name);
                self.evaluate(entry.test.as_ref(), &trials)
                    .map_err(|error| entry.node.error(format!("on {name}: {error}")))
            });
            let evaluations = evaluations.collect();
            (work.tick)()?;
            evaluations
        };
        let tasks: Vec<_> =
            (0..work.runs() * parts).into_par_iter().map(task).collect::<Result<_>>()?;
        let measure = |test: usize| {
            let evaluations: Vec<&Evaluation> =
                tasks.iter().map(|evaluations| &evaluations[test]).collect();
            work.at_each_size(|runs| self.measure(&evaluations[..runs * parts], parts))
        };
        (0..tests.len()).map(measure).collect()
    }

    fn evaluate(
        self,
        test: &dyn WindowTest,
        trials: &[[Trial; 2]],
    ) -> cpd_core::Result<Evaluation> {
        let (mut positives, mut negatives, mut rejected) = (Vec::new(), Vec::new(), 0_u32);
        for [changed, twin] in trials {
            let (changed, twin) = (changed.halves(), twin.halves());
            positives.push(settle_ties(test.evidence(&changed.0, &changed.1)?));
            negatives.push(settle_ties(test.evidence(&twin.0, &twin.1)?));
            if let Some(alpha) = self.alpha {
                let p_value = test.compare(&twin.0, &twin.1)?.p_value;
                rejected += u32::from(p_value.is_some_and(|p_value| p_value <= alpha));
            }
        }
        let false_rejections = f64::from(rejected) / self.pairs as f64;
        Ok(Evaluation { roc: two_sample::roc(&positives, &negatives)?, false_rejections })
    }

    /// The parts are fixed, so a figure's standard error is that of its mean over runs.
    fn measure(self, evaluations: &[&Evaluation], parts: usize) -> cpd_core::Result<Measured> {
        let over_runs = |of: fn(&Evaluation) -> f64| {
            let mean = |run: &[&Evaluation]| {
                run.iter().map(|evaluation| of(evaluation)).sum::<f64>() / parts as f64
            };
            Estimate::of_mean(evaluations.chunks(parts).map(mean))
        };
        let mut figures = vec![(Metric::Auc, over_runs(|evaluation| evaluation.roc.area())?)];
        if self.alpha.is_some() {
            figures.push((
                Metric::FalseRejections,
                over_runs(|evaluation| evaluation.false_rejections)?,
            ));
        }
        let part = |part: usize| {
            Estimate::of_mean(
                evaluations[part..].iter().step_by(parts).map(|evaluation| evaluation.roc.area()),
            )
        };
        let curves: Vec<Curve> =
            evaluations.iter().map(|evaluation| evaluation.roc.clone()).collect();
        Ok(Measured {
            figures,
            curves: vec![Curve::average_vertically(&curves, STEPS)?],
            by_part: vec![(Metric::Auc, (0..parts).map(part).collect::<cpd_core::Result<_>>()?)],
            ..Measured::default()
        })
    }
}
