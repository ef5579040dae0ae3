//! Asks the rules about each pattern once, and acts on their answers for each message of that pattern.

use std::hint::cold_path;

use smallvec::SmallVec;

use crate::findings::{RuleContext, Seen, Stateful, Trust, Violation};
use crate::journal::{MessageRef, RequestPattern};
use crate::rules::{
    self, Check, features_missing_in_answer, features_missing_in_request, malformed_message,
    olr_end_not_heard, olr_flapping, olr_without_request, peer_olr_missing, peer_support_missing,
    realm_olr_conflict,
};
use crate::state::Hop;

/// What the rules remember from one message to the next.
#[derive(Clone, Default)]
pub struct RuleStates {
    hop_checks: Vec<HopCheck>,
    trust_checks: Vec<TrustCheck>,
    in_request: features_missing_in_request::State,
    in_answer: features_missing_in_answer::State,
    peer_support: peer_support_missing::State,
    peer_report: peer_olr_missing::State,
    pub unheard_end: olr_end_not_heard::State,
    pub strays: olr_without_request::State,
    pub realms: realm_olr_conflict::State,
    pub flapping: olr_flapping::State,
}

type HopCheck = fn(&Hop<'_>) -> Option<Violation>;
type TrustCheck = fn(&Hop<'_>, &Trust) -> Option<Violation>;
type Prepared<R> = Option<<R as Stateful>::Prepared>;

/// All that the rules make of one pattern.
#[derive(Clone, Default)]
pub struct PatternVerdicts {
    /// Boxed, since few have any and a small verdicts stays in the processor's cache.
    violations: Option<Box<Violations>>,
    in_request: Prepared<features_missing_in_request::State>,
    in_answer: Prepared<features_missing_in_answer::State>,
    peer_support: Prepared<peer_support_missing::State>,
    peer_report: Prepared<peer_olr_missing::State>,
    unheard_end: Prepared<olr_end_not_heard::State>,
    strays: Prepared<olr_without_request::State>,
}

#[derive(Clone)]
struct Violations(Vec<Violation>);

impl Violations {
    fn boxed(violations: Vec<Violation>) -> Option<Box<Violations>> {
        (!violations.is_empty()).then(|| Box::new(Violations(violations)))
    }
}

impl RuleStates {
    pub fn new() -> RuleStates {
        let mut memory = RuleStates::default();
        for rule in rules::all() {
            match rule.check {
                Check::Hop(check) => memory.hop_checks.push(check),
                Check::Trust(check) => memory.trust_checks.push(check),
                _ => {}
            }
        }
        memory
    }

    /// How often a limit kept a stream of messages from being followed.
    pub fn refused(&self) -> u64 {
        self.in_request.refused() + self.in_answer.refused()
    }

    pub fn verdicts(
        &mut self,
        hop: &Hop<'_>,
        request: Option<&RequestPattern>,
        trust: &Trust,
    ) -> PatternVerdicts {
        if hop.overload.damage.is_some() {
            let violations = Violations::boxed(malformed_message::check(hop).into_iter().collect());
            return PatternVerdicts { violations, ..PatternVerdicts::default() };
        }
        let mut violations = Vec::new();
        for check in &self.hop_checks {
            if let Some(violation) = check(hop) {
                violations.push(violation);
            }
        }
        if !trust.is_empty() {
            violations.extend(self.trust_checks.iter().filter_map(|check| check(hop, trust)));
        }
        PatternVerdicts {
            violations: Violations::boxed(violations),
            in_request: self.in_request.prepare(hop, request),
            in_answer: self.in_answer.prepare(hop, request),
            peer_support: self.peer_support.prepare(hop, request),
            peer_report: self.peer_report.prepare(hop, request),
            unheard_end: self.unheard_end.prepare(hop, request),
            strays: self.strays.prepare(hop, request),
        }
    }

    #[inline(always)]
    pub fn hear(
        &mut self,
        verdicts: &PatternVerdicts,
        at: MessageRef,
        request: Option<MessageRef>,
        received: Option<MessageRef>,
        context: &mut RuleContext<'_>,
    ) {
        #[inline(always)]
        fn observe<R: Stateful>(
            rule: &mut R,
            prepare: &Prepared<R>,
            seen: impl Fn() -> Seen,
            context: &mut RuleContext<'_>,
        ) {
            if let Some(prepare) = prepare {
                rule.observe(prepare, &seen(), context);
            }
        }
        if let Some(violations) = &verdicts.violations {
            cold_path();
            let related: SmallVec<[MessageRef; 2]> = request.into_iter().chain(received).collect();
            for violation in &violations.0 {
                context.file(violation, &related, at);
            }
        }
        // Made only where it is needed, which is seldom.
        let seen = move || Seen { at, request };
        observe(&mut self.in_request, &verdicts.in_request, seen, context);
        observe(&mut self.in_answer, &verdicts.in_answer, seen, context);
        observe(&mut self.peer_support, &verdicts.peer_support, seen, context);
        observe(&mut self.peer_report, &verdicts.peer_report, seen, context);
        observe(&mut self.unheard_end, &verdicts.unheard_end, seen, context);
        observe(&mut self.strays, &verdicts.strays, seen, context);
    }
}
