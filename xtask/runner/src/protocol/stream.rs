//! Scorers on runs that change, and on their change-free twins.

use cpd_eval::{Curve, Trace, paper, pooled};
use rayon::prelude::*;

use super::{Measured, Metric, STEPS, Workload};
use crate::Result;
use crate::detector::{FittedScorer, Tracer};

/// A thread builds its scorers once for this many runs.
const BATCH: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Stream {
    pub(crate) horizon: usize,
    pub(crate) by_threshold: bool,
}

impl Stream {
    pub(super) fn run(
        self,
        work: &Workload<'_>,
        scorers: &[FittedScorer<'_>],
    ) -> Result<Vec<Vec<Measured>>> {
        let measure = |[changed, twins]: [Vec<Trace>; 2]| {
            work.at_each_size(|runs| self.measure(&changed[..runs], &twins[..runs]))
        };
        self.traces(work, scorers)?.into_iter().map(measure).collect()
    }

    /// For each scorer, the traces of the runs and of their twins.
    fn traces(
        self,
        work: &Workload<'_>,
        scorers: &[FittedScorer<'_>],
    ) -> Result<Vec<[Vec<Trace>; 2]>> {
        let Workload { supply, seed, tick, .. } = *work;
        let batch = |first: usize| -> Result<Vec<[Trace; 2]>> {
            let mut tracers: Vec<Tracer<'_>> = scorers.iter().map(FittedScorer::tracer).collect();
            let mut traces = Vec::new();
            for run in first..work.runs().min(first + BATCH) {
                let [changed, twin] = supply.trials(seed, run)?;
                for tracer in &mut tracers {
                    traces.push([
                        tracer.trace(&changed, self.horizon)?,
                        tracer.trace(&twin, self.horizon)?,
                    ]);
                }
                tick()?;
            }
            Ok(traces)
        };
        let batches: Vec<_> =
            (0..work.runs()).into_par_iter().step_by(BATCH).map(batch).collect::<Result<_>>()?;
        let mut by_scorer = vec![[Vec::new(), Vec::new()]; scorers.len()];
        for (index, [changed, twin]) in batches.into_iter().flatten().enumerate() {
            let [all_changed, all_twins] = &mut by_scorer[index % scorers.len()];
            all_changed.push(changed);
            all_twins.push(twin);
        }
        Ok(by_scorer)
    }

    fn measure(self, changed: &[Trace], twins: &[Trace]) -> cpd_core::Result<Measured> {
        let each: Vec<Curve> = changed.iter().map(paper::roc).collect();
        let roc = match self.by_threshold {
            true => Curve::average_by_threshold(&each, STEPS - 1)?,
            false => Curve::average_vertically(&each, STEPS)?,
        };
        let amoc = paper::amoc(&roc);
        let pooled_roc =
            Curve::average_vertically(&[pooled::roc(changed, twins, self.horizon)?], STEPS)?;
        Ok(Measured {
            figures: vec![
                (Metric::Paper, paper::auc(changed)?),
                (Metric::PaperNoChange, paper::auc(twins)?),
                (Metric::Pooled, pooled::auc(changed, twins, self.horizon)?),
            ],
            curves: vec![pooled_roc, pooled::amoc(changed, twins, STEPS + 1)?, roc, amoc],
            ..Measured::default()
        })
    }
}
