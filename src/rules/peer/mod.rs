//! Peer reports, which are for one hop (RFC 8581).

mod non_supporting_agent;
pub mod passing;
mod peer_algo_missing;
mod peer_olr_forwarded;
mod peer_olr_missing;
mod peer_olr_to_non_supporter;
mod peer_support_missing;
mod source_id_mismatch;
mod source_id_missing;
mod source_id_not_replaced;
mod source_id_not_stripped;

use crate::findings::Group;

pub const GROUP: Group = Group {
    title: "Peer reports",
    rules: &[
        (&source_id_missing::RULE, source_id_missing::HOOKS),
        (&peer_support_missing::RULE, peer_support_missing::HOOKS),
        (&source_id_mismatch::RULE, source_id_mismatch::HOOKS),
        (&source_id_not_replaced::RULE, source_id_not_replaced::HOOKS),
        (&source_id_not_stripped::RULE, source_id_not_stripped::HOOKS),
        (&peer_olr_forwarded::RULE, peer_olr_forwarded::HOOKS),
        (&peer_olr_to_non_supporter::RULE, peer_olr_to_non_supporter::HOOKS),
        (&peer_algo_missing::RULE, peer_algo_missing::HOOKS),
        (&peer_olr_missing::RULE, peer_olr_missing::HOOKS),
        (&non_supporting_agent::RULE, non_supporting_agent::HOOKS),
    ],
};
