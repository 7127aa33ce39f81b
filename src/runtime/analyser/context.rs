//! What all partitions and segments of an analyser have in common.

use std::cell::RefCell;
use std::rc::Rc;

use crate::config::Config;
use crate::present::StatusRegistry;
use crate::runtime::daemon::Events;
use crate::state::HostDatabase;

pub(super) struct Context {
    pub(super) config: Config,
    pub(super) registry: StatusRegistry,
    pub(super) events: Rc<RefCell<Events>>,
    pub(super) hosts: Option<HostDatabase>,
}
