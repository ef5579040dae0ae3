//! Asks the rules about each shape once, and acts on their answers for each message of that shape.

use super::announcement::{features_missing_in_answer, features_missing_in_request};
use super::base::malformed_message;
use super::docket::{Charge, Court};
use super::peer::{peer_olr_missing, peer_support_missing};
use super::reports::{olr_end_not_heard, olr_flapping, olr_without_request, realm_olr_conflict};
use super::stateful::{Seen, Stateful};
use super::{Check, Rule, Trust};
use crate::track::Sighting;
use crate::track::hop::Hop;
use crate::track::journal::RequestShape;

/// What the rules remember from one message to the next.
#[derive(Clone, Default)]
pub struct Memory {
    hop_rules: Vec<&'static Rule>,
    in_request: features_missing_in_request::State,
    in_answer: features_missing_in_answer::State,
    peer_support: peer_support_missing::State,
    peer_report: peer_olr_missing::State,
    pub unheard_end: olr_end_not_heard::State,
    pub strays: olr_without_request::State,
    pub realms: realm_olr_conflict::State,
    pub flapping: olr_flapping::State,
}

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

impl Memory {
    pub fn new() -> Memory {
        let is_of_hop = |rule: &&Rule| matches!(rule.check, Check::Hop(_) | Check::Trust(_));
        Memory { hop_rules: super::all().filter(is_of_hop).collect(), ..Memory::default() }
    }

    /// How often a limit kept a stream of messages from being followed.
    pub fn refused(&self) -> u64 {
        self.in_request.refused() + self.in_answer.refused()
    }

    pub fn brief(&mut self, hop: &Hop<'_>, request: Option<&RequestShape>, trust: &Trust) -> Brief {
        let whole = hop.content.damage.is_none();
        let mut charges = Vec::new();
        for rule in &self.hop_rules {
            let charge = match rule.check {
                _ if !whole && rule.id != malformed_message::RULE.id => continue,
                Check::Hop(check) => check(hop),
                Check::Trust(check) if !trust.is_empty() => check(hop, trust),
                _ => continue,
            };
            if let Some(charge) = charge {
                charges.push(charge);
            }
        }
        let charges = (!charges.is_empty()).then(|| Box::new(Charges(charges)));
        if !whole {
            return Brief { charges, ..Brief::default() };
        }
        Brief {
            charges,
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
        seen: &Seen,
        received: Option<Sighting>,
        court: &mut Court<'_>,
    ) {
        #[inline(always)]
        fn observe<R: Stateful>(rule: &mut R, cue: &Cue<R>, seen: &Seen, court: &mut Court<'_>) {
            if let Some(cue) = cue {
                rule.observe(cue, seen, court);
            }
        }
        if let Some(charges) = &brief.charges {
            let context: smallvec::SmallVec<[Sighting; 2]> =
                seen.request.into_iter().chain(received).collect();
            charges.0.iter().for_each(|charge| court.file(charge, &context, seen.at));
        }
        observe(&mut self.in_request, &brief.in_request, seen, court);
        observe(&mut self.in_answer, &brief.in_answer, seen, court);
        observe(&mut self.peer_support, &brief.peer_support, seen, court);
        observe(&mut self.peer_report, &brief.peer_report, seen, court);
        observe(&mut self.unheard_end, &brief.unheard_end, seen, court);
        observe(&mut self.strays, &brief.strays, seen, court);
    }
}
