//! A segment of siblings as a slice of its own, evaluated on another thread.
//!
//! Outside a record, all that a slice knows of the rest is the open elements, so the worker's result
//! holds if it guessed those rightly. Its folds are partial, and the main thread goes on with their
//! values. A segment that raises an error is left to the main thread, which knows its place.

use std::any::Any;
use std::sync::Arc;

use xq_xml::{
    Handler, Location, ParallelHandler, PartialResult, Segment, SpeculativeWorker, Tag,
    WorkerFactory,
};
use xq_xpath::atomic::Atomic;

use super::engine::{Pump, SlicedEngine};
use crate::record::{Batch, Dynamic, Failure};

struct Worker(SlicedEngine);

struct Findings {
    /// What was assumed.
    context: String,
    rows: Batch,
    /// By query, the values for each fold, and the items that are held back.
    progress: Vec<(Vec<Vec<Atomic>>, Batch)>,
    missed_namespace: Option<String>,
}

impl SpeculativeWorker for Worker {
    fn descend(&mut self, tag: &Tag<'_>) {
        self.0.projector.open(tag);
    }

    fn ascend(&mut self) {
        self.0.projector.close();
    }

    fn read(&mut self, segment: Segment<'_>) -> Option<PartialResult> {
        let (engine, mut rows) = (&mut self.0, Batch::default());
        if engine.projector.is_in_record() {
            return None;
        }
        // The open elements are the main thread's to report.
        engine.projector.mark_boundary();
        engine.projector.cut(None, true);
        engine.evaluation.begin(true);
        let (context, wants) = (engine.projector.context(), engine.projector.wants());
        segment
            .play(
                wants,
                &mut Pump {
                    engine,
                    sink: &mut rows,
                },
            )
            .then_some(())?;
        engine.projector.mark_boundary();
        engine.cut(None, true, &mut rows);
        engine.failure.take().is_none().then_some(())?;
        let progress = engine.evaluation.progress.drain(..).map(|progress| {
            let values = progress
                .folds
                .into_iter()
                .map(|state| state.ok()?.finish().ok());
            Some((values.collect::<Option<_>>()?, progress.held))
        });
        let (progress, missed_namespace) = (
            progress.collect::<Option<_>>()?,
            engine.evaluation.names.missed.take(),
        );
        Some(Box::new(Findings {
            context,
            rows,
            progress,
            missed_namespace,
        }))
    }
}

impl ParallelHandler for Pump<'_> {
    /// A worker can count neither the siblings before its segment nor the automaton's registers.
    fn worker_factory(&self) -> Option<WorkerFactory> {
        let (plan, clock) = (self.engine.plan.clone(), self.engine.clock);
        (plan.streams && !plan.needs.path && plan.selector.is_none()).then(|| -> WorkerFactory {
            Arc::new(move || {
                let mut engine = SlicedEngine::at(plan.clone(), clock);
                engine.projector.start_document();
                Box::new(Worker(engine))
            })
        })
    }

    fn adopt(&mut self, result: &dyn Any, origin: Location) -> bool {
        let engine = &mut *self.engine;
        let holds = |found: &&Findings| {
            !engine.projector.is_in_record() && engine.projector.context() == found.context
        };
        let Some(found) = result.downcast_ref::<Findings>().filter(holds) else {
            return false;
        };
        engine.projector.mark_boundary();
        engine.cut(None, true, self.sink);
        if engine.failure.is_some() {
            return false;
        }
        let origin = engine.plan.needs.location.then_some(origin);
        found.rows.replay(origin, self.sink);
        for (query, (progress, (values, held))) in engine
            .evaluation
            .progress
            .iter_mut()
            .zip(&found.progress)
            .enumerate()
        {
            held.replay(origin, &mut progress.held);
            for ((state, values), fold) in progress
                .folds
                .iter_mut()
                .zip(values)
                .zip(&engine.plan.splits[query].folds)
            {
                if let Ok(accumulator) = state
                    && let Err(failure) = values
                        .iter()
                        .try_for_each(|value| accumulator.push(value.clone()))
                {
                    let failure = failure.or_at(fold.span);
                    *state = Err(Failure::Dynamic(
                        Dynamic {
                            query,
                            field: None,
                            failure,
                            location: None,
                            file: None,
                        }
                        .into(),
                    ));
                }
            }
        }
        let missed = &mut engine.evaluation.names.missed;
        *missed = missed.take().or_else(|| found.missed_namespace.clone());
        #[cfg(test)]
        {
            engine.counts.1 += 1;
        }
        true
    }
}
