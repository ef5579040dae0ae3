//! Who is who: connections, the evidence of their names, and the nodes that they belong to.

mod connections;
mod evidence;
mod grouping;
mod naming;
mod nodes;
mod per_node;
mod spans;
mod stable_sources;
mod view;

pub use connections::Connections;
pub use evidence::{IdentityEvidence, NameSource};
pub use nodes::{GivenName, Node, NodeId, Topology};
pub use per_node::PerNode;
pub use spans::Spans;
pub use view::NetworkView;
