//! A tenant's client, beside the same filter written by hand with esodm.

use esodm::prelude::*;

use crate::Outcome;
use crate::article::{id, plain};
use crate::contestants::{HITS, expect};
use crate::sample::{Sample, measure};

const TEAM: &str = "acme";
const PAGE: usize = 10;

macro_rules! articles {
    ($name:ident, $index:literal, $team:ident) => {
        #[derive(Serialize, Deserialize, Document)]
        #[es(index = $index)]
        struct $name {
            #[es(id)]
            id: String,
            #[es($team)]
            team: String,
            #[es(text)]
            title: String,
            #[es(text)]
            body: String,
            year: i32,
            tags: Vec<String>,
        }

        impl $name {
            async fn refill(es: &Client) -> Outcome {
                let article = |number| {
                    let plain = plain(number);
                    Self {
                        id: plain.id,
                        team: TEAM.into(),
                        title: plain.title,
                        body: plain.body,
                        year: plain.year,
                        tags: plain.tags,
                    }
                };
                Self::init(es).await?;
                let all = (0..HITS).map(article);
                Self::save_all(&es.across_tenants(), all).refresh().await?;
                Ok(())
            }

            fn recent() -> esodm::Search<Self> {
                let f = Self::fields();
                Self::search(f.title.matches("harbour")).filter(f.year.gte(1950))
            }
        }
    };
}

articles!(Filtered, "filtered", routing);
articles!(Confined, "confined", tenant);

pub async fn refill(es: &Client) -> Outcome {
    Filtered::refill(es).await?;
    Confined::refill(es).await
}

/// The tenant's client is made anew for each call, as a server would for each request.
pub async fn run(contestant: &str, work: &str, url: &str, count: usize) -> Outcome<Sample> {
    let es = &Client::new(url)?;
    let call = async |number: usize| {
        let id = &id(number % HITS);
        expect(match (contestant, work) {
            ("tenant", "get") => Confined::get(&es.for_tenant(TEAM), id).await?.is_some(),
            ("tenant", _) => Confined::recent().fetch(&es.for_tenant(TEAM)).await?.len() == PAGE,
            (_, "get") => {
                let found = Filtered::get(es, id).routing(TEAM).await?;
                found.is_some_and(|article| article.team == TEAM)
            }
            _ => {
                let own = Filtered::recent().filter(Filtered::fields().team.eq(TEAM));
                own.routing(TEAM).fetch(es).await?.len() == PAGE
            }
        })
    };
    call(0).await?;
    measure(async {
        for number in 0..count {
            call(number).await?;
        }
        Ok(())
    })
    .await
}
