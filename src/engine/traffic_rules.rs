//! Runs the rules that count traffic under overload.

use crate::findings::{Hook, RuleContext};
use crate::journal::{Answer, Entry, Record};
use crate::measure::{AbatementMeter, AbatementWindow, Rejections};
use crate::rules;
use crate::state::Table;
use crate::time::Time;

#[derive(Clone)]
pub struct TrafficRules {
    pub abatement: AbatementMeter,
}

impl TrafficRules {
    /// Takes in the record that the context's replay has just taken.
    #[inline(always)]
    pub fn apply(&mut self, record: &Record, context: &mut RuleContext<'_>) {
        let (network, replay) = (context.network, context.replay);
        match &record.entry {
            Entry::Answer(Answer { pattern, request: Some(request), .. }) => {
                self.abatement.count_answered(network, replay, request, *pattern, record.at.time);
            }
            Entry::ResetPatterns => self.abatement.reset_patterns(),
            other => self.abatement.note(network, replay, other),
        }
        self.advance(record.at.time, context);
    }

    /// Takes in the events of the replay's last step, which brought it to `now`.
    #[inline]
    pub fn advance(&mut self, now: Time, context: &mut RuleContext<'_>) {
        let meter = &mut self.abatement;
        meter.advance(context.network, context.replay, now);
        if !meter.finished_windows.is_empty() || !meter.finished_periods.is_empty() {
            self.judge_finished(context);
        }
    }

    /// Counts all that is left, for a capture that ends at `end`.
    pub fn finish(&mut self, end: Time, context: &mut RuleContext<'_>) {
        self.advance(end, context);
        self.abatement.finish(context.network, context.replay, end);
        self.judge_finished(context);
    }

    fn judge_finished(&mut self, context: &mut RuleContext<'_>) {
        let meter = &mut self.abatement;
        meter.finished_windows.drain(..).for_each(|window| judge_window(&window, context));
        meter.finished_periods.drain(..).for_each(|period| judge_period(&period, context));
    }

    /// Files what the measurements that still run show so far.
    pub fn judge_open(&self, context: &mut RuleContext<'_>) {
        // An open window counts an interval's requests before its time, which misleads at first.
        let is_ripe = |window: &&AbatementWindow| window.while_asked(|_| true).seconds >= 0.5;
        self.abatement
            .open_windows()
            .filter(is_ripe)
            .for_each(|window| judge_window(window, context));
        self.abatement.open_periods().for_each(|period| judge_period(period, context));
        for (_, hook) in rules::hooks() {
            if let Hook::Episode(check) = hook {
                self.abatement
                    .shedding()
                    .for_each(|episode| context.file_measured(check(context.network, episode)));
            }
        }
    }
}

fn judge_window(window: &AbatementWindow, context: &mut RuleContext<'_>) {
    for (_, hook) in rules::hooks().filter(|_| window.binding) {
        if let (Hook::Abatement(check), Table::Reacting) | (Hook::Refused(check), Table::Refused) =
            (hook, window.key.table)
        {
            context.file_measured(check(context.network, window));
        }
    }
}

fn judge_period(period: &Rejections, context: &mut RuleContext<'_>) {
    for (_, hook) in rules::hooks() {
        if let Hook::Rejections(check) = hook {
            context.file_measured(check(context.network, period));
        }
    }
}
