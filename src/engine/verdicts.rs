//! Asks the rules about each shape once, and acts on their answers for each message of that shape.

use std::hint::cold_path;

use smallvec::SmallVec;

use crate::findings::{Charge, Court, Seen, Stateful, Trust};
use crate::journal::{RequestShape, Sighting};
use crate::rules::{
    self, Check, features_missing_in_answer, features_missing_in_request, malformed_message,
    olr_end_not_heard, olr_flapping, olr_without_request, peer_olr_missing, peer_support_missing,
    realm_olr_conflict,
};
use crate::state::Hop;

/// What the rules remember from one message to the next.
#[derive(Clone, Default)]
pub struct Memory {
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

type HopCheck = fn(&Hop<'_>) -> Option<Charge>;
type TrustCheck = fn(&Hop<'_>, &Trust) -> Option<Charge>;
type Cue<R> = Option<<R as Stateful>::Cue>;

/// All that the rules make of one shape.
#[derive(Clone, Default)]
pub struct Brief {
    /// Boxed, since few have any and a small brief stays in the processor's cache.
    charges: Option<Box<Charges>>,
    in_request: Cue<features_missing_in_request::State>,
    in_answer: Cue<features_missing_in_answer::State>,
    peer_support: Cue<peer_support_missing::State>,
    peer_report: Cue<peer_olr_missing::State>,
    unheard_end: Cue<olr_end_not_heard::State>,
    strays: Cue<olr_without_request::State>,
}

#[derive(Clone)]
struct Charges(Vec<Charge>);

impl Charges {
    fn boxed(charges: Vec<Charge>) -> Option<Box<Charges>> {
        (!charges.is_empty()).then(|| Box::new(Charges(charges)))
    }
}

impl Memory {
    pub fn new() -> Memory {
        let mut memory = Memory::default();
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

    pub fn brief(&mut self, hop: &Hop<'_>, request: Option<&RequestShape>, trust: &Trust) -> Brief {
        if hop.content.damage.is_some() {
            let charges = Charges::boxed(malformed_message::check(hop).into_iter().collect());
            return Brief { charges, ..Brief::default() };
        }
        let mut charges = Vec::new();
        for check in &self.hop_checks {
            if let Some(charge) = check(hop) {
                charges.push(charge);
            }
        }
        if !trust.is_empty() {
            charges.extend(self.trust_checks.iter().filter_map(|check| check(hop, trust)));
        }
        Brief {
            charges: Charges::boxed(charges),
            in_request: self.in_request.cue(hop, request),
            in_answer: self.in_answer.cue(hop, request),
            peer_support: self.peer_support.cue(hop, request),
            peer_report: self.peer_report.cue(hop, request),
            unheard_end: self.unheard_end.cue(hop, request),
            strays: self.strays.cue(hop, request),
        }
    }

    #[inline(always)]
    pub fn hear(
        &mut self,
        brief: &Brief,
        at: Sighting,
        request: Option<Sighting>,
        received: Option<Sighting>,
        court: &mut Court<'_>,
    ) {
        #[inline(always)]
        fn observe<R: Stateful>(
            rule: &mut R,
            cue: &Cue<R>,
            seen: impl Fn() -> Seen,
            court: &mut Court<'_>,
        ) {
            if let Some(cue) = cue {
                rule.observe(cue, &seen(), court);
            }
        }
        if let Some(charges) = &brief.charges {
            cold_path();
            let context: SmallVec<[Sighting; 2]> = request.into_iter().chain(received).collect();
            for charge in &charges.0 {
                court.file(charge, &context, at);
            }
        }
        // Made only where it is needed, which is seldom.
        let seen = move || Seen { at, request };
        observe(&mut self.in_request, &brief.in_request, seen, court);
        observe(&mut self.in_answer, &brief.in_answer, seen, court);
        observe(&mut self.peer_support, &brief.peer_support, seen, court);
        observe(&mut self.peer_report, &brief.peer_report, seen, court);
        observe(&mut self.unheard_end, &brief.unheard_end, seen, court);
        observe(&mut self.strays, &brief.strays, seen, court);
    }
}
