use crate::diameter::codes::result;
use crate::incidents::count::Mark;
use crate::incidents::incident::Party;
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::peer_words;
use crate::incidents::peering::{Life, Peering};
use crate::incidents::survey::Survey;
use crate::incidents::trouble::Trouble;
use crate::time::Time;
use crate::words::counted;

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Refused,
    node: "both: the sender of the CER, and its peer",
    what: "The capabilities exchange fails: the CEA has an error, or the receiver of the CER closes \
           the connection without one.",
    told_apart: "A node that accepts no connection is down. A link that closes after a good CEA is \
                 flapping. A lost election, or a second connection that is refused while the first \
                 is up, is no incident.",
    next: "3010 UNKNOWN_PEER: the receiver's peer table lacks the CER's Origin-Host or address. \
           5010 NO_COMMON_APPLICATION: compare the two lists of applications. 5017 \
           NO_COMMON_SECURITY: only one side wants TLS.",
};

/// Two peers that dial each other at once keep one of the connections (RFC 6733 §5.6.4).
const ELECTION: Time = Time::seconds(1);

pub fn find(survey: &Survey<'_>, peering: &Peering) -> Vec<Trouble> {
    let failed = peering.lives.iter().filter_map(|life| Some((life, failure(survey, life)?)));
    let failed = failed
        .filter(|(_, (_, at))| !peering.is_up_at(at.time) && !peering.is_up_at(at.time + ELECTION));
    let failed: Vec<_> =
        failed.map(|(life, (by, at))| (life, by, at, peering.next_up(at.time))).collect();
    let describe = |run: &[(&Life, Party, Mark, Option<Time>)]| {
        let (_, refuser, first, back) = run[0];
        let asker = peering.other(refuser);
        let mut trouble = Trouble::new(survey, IncidentKind::Refused, asker, first, back);
        trouble.peer = Some(refuser);
        trouble.sentences = match run.iter().rev().find_map(|it| it.0.refusal.as_ref()) {
            Some((.., refusal)) => {
                peer_words::refusals(survey.network, [asker, refuser], refusal, run.len())
            }
            None => vec![format!(
                "{} closed the connection, with no CEA, on {} from {}.",
                survey.name(refuser),
                counted(run.len() as u64, "CER"),
                survey.name(asker)
            )],
        };
        trouble.say(match (back, run.len()) {
            (Some(back), _) => Some(format!("The link came up at {}.", survey.clock.show(back))),
            (None, 1) => None,
            (None, _) => Some(format!(
                "The last was at {}, and the link did not come up.",
                survey.clock.show(run[run.len() - 1].2.time)
            )),
        });
        trouble
    };
    failed.chunk_by(|a, b| a.3 == b.3).map(describe).collect()
}

/// Who refused, and when.
fn failure(survey: &Survey<'_>, life: &Life) -> Option<(Party, Mark)> {
    if let Some((by, at, refusal)) = &life.refusal {
        return (refusal.result.code != result::ELECTION_LOST).then_some((*by, *at));
    }
    let (end, (closer, closing)) = life.end.zip(life.closing).filter(|_| !life.was_up())?;
    let cer = closing.last_exchange?;
    let receiver = cer.sender.peer();
    let is_by_receiver = closer == life.parties[receiver.index() & 1];
    let is_whole = !survey.network.connections.lost_from(receiver, cer.time, end.at.time);
    (is_by_receiver && is_whole && life.unanswered.is_empty()).then_some((closer, end.at))
}
