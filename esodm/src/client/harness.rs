//! What the testkit needs of a client, and users do not.

use std::pin::Pin;
use std::sync::Arc;

use super::{Client, Link, Transport};
use crate::Result;
use crate::model::mapping::Schema;

/// What a first-use hook returns.
pub type FirstUseFuture = Pin<Box<dyn Future<Output = Result<()>> + Send>>;

pub(super) type FirstUse =
    Arc<dyn Fn(Client, &'static Schema, String) -> FirstUseFuture + Send + Sync>;

/// A client whose requests pass through `wrap`'s transport.
pub fn wrap_transport(
    es: &Client,
    wrap: impl FnOnce(Arc<dyn Transport>) -> Arc<dyn Transport>,
) -> Client {
    es.with_link(|link| link.transport = wrap(link.transport.clone()))
}

/// A client that puts `namespace` before every prefix.
pub fn with_namespace(es: &Client, namespace: &str) -> Client {
    es.with_link(|link| link.namespace.push_str(namespace))
}

/// A client that keeps every `with_cluster` route, earlier or later, on its own cluster.
pub fn mirror_routes(es: &Client) -> Client {
    es.with(|policy| policy.mirrors_routes = true)
}

/// Like [`mirror_routes`], for a client whose replies come from a list: it sends no request that only
/// double-checks another.
pub fn scripted(es: &Client) -> Client {
    mirror_routes(es).with(|policy| policy.is_scripted = true)
}

/// `es` with the prefix, indexes and routes of `application`, all kept on the cluster of `es`.
pub fn mirror(es: &Client, application: &Client) -> Client {
    mirror_routes(es).with(|policy| {
        policy.prefix.push_str(&application.policy.prefix);
        policy
            .indexes
            .extend_from_slice(&application.policy.indexes);
        policy.routes.extend_from_slice(&application.policy.routes);
        policy.picker = application.policy.picker.clone().or(policy.picker.take());
    })
}

/// A client that awaits `hook` whenever an operation resolves a type. The hook's client has no hook.
pub fn on_first_use(
    es: &Client,
    hook: impl Fn(Client, &'static Schema, String) -> FirstUseFuture + Send + Sync + 'static,
) -> Client {
    es.with_link(|link| link.first_use = Some(Arc::new(hook)))
}

impl Client {
    pub(crate) fn without_first_use(&self) -> Self {
        self.with_link(|link| link.first_use = None).with(|policy| {
            for route in &mut policy.routes {
                route.to = route.to.without_first_use();
            }
            policy.picker = policy
                .picker
                .take()
                .map(|picker| picker.map(Self::without_first_use));
        })
    }

    fn with_link(&self, change: impl FnOnce(&mut Link)) -> Self {
        self.with(|policy| change(Arc::make_mut(&mut policy.home)))
    }
}
