//! Explaining a document of a type, whose name may be an alias with a filter.

use futures_core::future::BoxFuture;

use super::Target;
use crate::Result;
use crate::admin::{Explain, Explained};
use crate::client::Access;
use crate::request_json::Json;

impl IntoFuture for Explain {
    type Output = Result<Option<Explained>>;
    type IntoFuture = BoxFuture<'static, Self::Output>;

    fn into_future(self) -> Self::IntoFuture {
        Box::pin(async move {
            let Some((es, schema)) = self.of_type() else {
                return self.run(None).await;
            };
            let target = Target::at(es.locate(schema, Access::Write, None)?, schema)?;
            let filter = target.alias_filter().await?;
            self.run(filter.map(|own| Json::Encoded(own.into()))).await
        })
    }
}
