//! Asks the engine a case, and holds its answers to the evaluator's and to each other.

use std::collections::BTreeSet;

use esodm::{Product, Search};

use crate::corpus::Corpus;
use crate::domain::Domain;
use crate::handle::{Offer, Selection};
use crate::meaning::{NEAR, compare_keys};
use crate::request::{Answer, Case, Condition, Facet, Filter, Group, Grouping, Name, Order};
use crate::subject::Subject;
use crate::tally;
use crate::value::Value;

/// Which law was broken, and how.
#[derive(Debug)]
pub struct Difference(pub &'static str, pub String);

type Verdict = Result<(), Difference>;

impl From<esodm::Error> for Difference {
    fn from(error: esodm::Error) -> Self {
        Self("no request fails", error.to_string())
    }
}

fn hold(
    law: &'static str,
    holds: bool,
    found: impl std::fmt::Debug,
    expected: impl std::fmt::Debug,
) -> Verdict {
    if holds {
        return Ok(());
    }
    let (found, expected) = (format!("{found:?}"), format!("{expected:?}"));
    let alike = found
        .chars()
        .zip(expected.chars())
        .take_while(|(a, b)| a == b)
        .count();
    let shown =
        |text: &str| String::from_iter(text.chars().skip(alike.saturating_sub(80)).take(1000));
    Err(Difference(
        law,
        format!("found    {}\nexpected {}", shown(&found), shown(&expected)),
    ))
}

fn numbers(hits: impl IntoIterator<Item = impl Into<i32>>) -> Vec<i32> {
    hits.into_iter().map(Into::into).collect()
}

impl<D: Subject> Corpus<D> {
    pub async fn check(&mut self, case: &Case) -> Verdict {
        match case {
            Case::Split(filter) => self.splits(filter).await,
            Case::Paging(filter, orders, batch) => self.pages_agree(filter, orders, *batch).await,
            Case::Aggregate(filter, aggregate) => {
                let Some(expected) = tally::answer(&self.matching_rows(filter), aggregate) else {
                    return Ok(());
                };
                let found = self
                    .search(filter)
                    .aggregate(&self.es, self.table.aggregation(aggregate))
                    .await?;
                hold(
                    "an aggregation counts its documents",
                    found.agrees_with(&expected),
                    found,
                    expected,
                )
            }
            Case::Composite(filter, field, grouping, batch) => {
                let Some(expected) = tally::composite(&self.matching_rows(filter), field, grouping)
                else {
                    return Ok(());
                };
                let found = self
                    .table
                    .handle(field)
                    .composite(
                        &self.es,
                        D::filter(self.table.query(filter)).values(D::id_field()),
                        grouping,
                        *batch,
                    )
                    .await;
                // Elasticsearch 7 needs a script for a list, and its local build runs none.
                let is_oldest = self.es.engine().await?.version().0 == 7;
                let found = match found {
                    Err(error) if is_oldest && error.to_string().contains("script_lang") => {
                        return Ok(());
                    }
                    found => found?,
                };
                hold(
                    "a composite gives every bucket once",
                    found.agrees_with(&expected),
                    found,
                    expected,
                )
            }
            Case::Facet(filter, facet) => self.offers_what_it_selects(filter, facet).await,
            Case::Patch {
                field,
                target,
                donor,
            } => {
                self.patches(field, target % self.docs.len(), donor % self.docs.len())
                    .await
            }
        }
    }

    fn search(&self, filter: &Filter) -> Search<D, D::OnlyId> {
        D::only_ids(D::filter(self.table.query(filter)))
    }

    async fn splits(&self, filter: &Filter) -> Verdict {
        for side in [filter.clone(), Filter::Not(Box::new(filter.clone()))] {
            let expected: Vec<i32> = self
                .matching(&side)
                .into_iter()
                .map(|at| self.ids[at])
                .collect();
            // The engines count without reading the matches where they think that they can.
            let found = self.search(&side).count(&self.es).await?;
            hold(
                "a filter and its negation count their matches",
                found == expected.len() as u64,
                found,
                expected.len(),
            )?;
            if self.docs.len() > 1000 {
                continue;
            }
            let mut found = numbers(self.search(&side).fetch_all(&self.es).await?);
            found.sort_unstable();
            hold(
                "a filter and its negation split the index",
                found == expected,
                found,
                expected,
            )?;
        }
        Ok(())
    }

    async fn pages_agree(&self, filter: &Filter, orders: &[Order], batch: usize) -> Verdict {
        let es = &self.es;
        let keys: Vec<Vec<Option<Value>>> = self
            .rows
            .iter()
            .map(|row| orders.iter().map(|order| row.sort_key(order)).collect())
            .collect();
        let mut expected = self.matching(filter);
        expected.sort_by(|a, b| compare_keys(&keys[*a], &keys[*b], orders));
        let matching = BTreeSet::from_iter(&expected);
        let is_near = |a: &Option<Value>, b: &Option<Value>, order: &Order| match (a, b) {
            (Some(a), Some(b)) if order.origin.is_some() => (a.number() - b.number()).abs() < NEAR,
            _ => a == b,
        };
        let ties = |a: usize, b: usize| {
            keys[a]
                .iter()
                .zip(&keys[b])
                .zip(orders)
                .all(|((a, b), order)| is_near(a, b, order))
        };
        let agree = |law, ids: &[i32], most: usize| {
            let found: Vec<usize> = ids
                .iter()
                .map(|id| self.ids.binary_search(id).unwrap_or(usize::MAX))
                .collect();
            let (expected, distinct) = (
                &expected[..most.min(expected.len())],
                BTreeSet::from_iter(&found),
            );
            let is_same = found.len() == expected.len()
                && distinct.len() == found.len()
                && distinct.is_subset(&matching);
            hold(
                law,
                is_same,
                (ids.len(), ids),
                (
                    expected.len(),
                    Vec::from_iter(expected.iter().map(|at| self.ids[*at])),
                ),
            )?;
            let first_wrong = (0..found.len()).find(|at| !ties(found[*at], expected[*at]));
            let shown =
                |list: &[usize]| first_wrong.map(|at| (at, self.ids[list[at]], &keys[list[at]]));
            hold(law, first_wrong.is_none(), shown(&found), shown(expected))
        };
        let whole = orders
            .iter()
            .fold(D::filter(self.table.query(filter)), |search, order| {
                search.sort(self.table.sort(order))
            });
        let search = D::only_ids(whole.clone());

        agree(
            "`first` gives the first hit",
            &numbers(search.first(es).await?),
            1,
        )?;
        let hits = whole.size(batch.min(50)).fetch(es).await?;
        let ids: Vec<i32> = hits.docs().map(|doc| *doc.clone().id()).collect();
        agree("`fetch` gives the first hits", &ids, batch.min(50))?;
        for (hit, id) in hits.iter().zip(&ids) {
            let at = self.ids.binary_search(id).unwrap();
            hold(
                "a hit is the saved document",
                *hit.doc() == self.docs[at],
                hit.doc(),
                &self.docs[at],
            )?;
            if let (
                [
                    Order {
                        origin: Some(_), ..
                    },
                ],
                Some(distance),
            ) = (orders, &keys[at][0])
            {
                let (found,): (f64,) = hit.sort_values()?;
                hold(
                    "a hit's sort value is its distance",
                    (found - distance.number()).abs() < NEAR,
                    found,
                    distance,
                )?;
            }
        }

        let page = search.paginate(es, 1, batch).await?;
        hold(
            "a page has the exact total",
            page.total().exact() == Some(expected.len() as u64),
            page.total(),
            expected.len(),
        )?;
        let mut ids = numbers(page.into_docs());
        ids.extend(numbers(search.paginate(es, 2, batch).await?.into_docs()));
        agree("numbered pages give the hits in order", &ids, 2 * batch)?;

        let (mut ids, mut cursor) = (Vec::new(), None);
        while ids.len() <= expected.len() {
            let page = search.paginate_after(es, cursor.as_ref(), batch).await?;
            cursor = page
                .next_cursor()
                .map(|next| next.to_string().parse())
                .transpose()?;
            ids.extend(numbers(page.into_docs()));
            if cursor.is_none() {
                break;
            }
        }
        agree("cursors give every hit in order", &ids, usize::MAX)?;

        let (mut earlier, mut cursor) = (Vec::new(), None);
        while earlier.len() <= expected.len() {
            let page = match search.paginate_before(es, cursor.as_ref(), batch).await {
                // Not every engine sorts a `wildcard` field downwards.
                Err(error) if error.kind() == esodm::ErrorKind::Unsupported => {
                    earlier.clone_from(&ids);
                    break;
                }
                page => page?,
            };
            cursor = page.prev_cursor().cloned();
            earlier.splice(..0, numbers(page.into_docs()));
            if cursor.is_none() {
                break;
            }
        }
        hold(
            "cursors give the same hits backwards",
            earlier == ids,
            &earlier,
            &ids,
        )?;

        let (mut ids, mut stream) = (Vec::new(), search.clone().batch_size(batch).stream(es));
        while ids.len() <= expected.len()
            && let Some(id) = stream.try_next().await?
        {
            ids.push(id.into());
        }
        agree("a stream gives every hit in order", &ids, usize::MAX)?;
        agree(
            "`fetch_all` gives every hit in order",
            &numbers(search.batch_size(2 * batch).fetch_all(es).await?),
            usize::MAX,
        )
    }

    async fn offers_what_it_selects(&self, filter: &Filter, facet: &Facet) -> Verdict {
        let rows = self.matching_rows(filter);
        let mut everything = facet.clone();
        if let Grouping::Terms { size, .. } = &mut everything.grouping {
            *size = usize::MAX;
        }
        let (Some(expected), Some(all)) = (
            tally::offered(&rows, facet),
            tally::offered(&rows, &everything),
        ) else {
            return Ok(());
        };
        let (search, handle) = (
            self.search(filter),
            self.table.facet(facet.depth, facet.field),
        );
        let offers = search
            .aggregate(&self.es, handle.facet(&facet.grouping, Selection::Nothing))
            .await?;
        let group = |offer: &Offer| Group {
            key: offer.key.clone(),
            count: offer.count,
            inner: Answer::Count(offer.count),
        };
        let found: Vec<Group> = offers.iter().map(group).collect();
        // Shards pick the most common values on their own, so some of those may be left out.
        let is_estimate = matches!(facet.grouping, Grouping::Terms { by_key: false, .. })
            && self.layout.shards > 1
            && all.len() > 11;
        let is_right = match is_estimate {
            true => {
                found.len() == expected.len()
                    && found.iter().all(|one| all.contains(one))
                    && found.is_sorted_by(|a, b| a.count >= b.count)
            }
            false => found == expected,
        };
        hold(
            "a facet offers its documents' values",
            is_right,
            &found,
            &expected,
        )?;

        for (position, offer) in offers.iter().step_by(offers.len() / 3 + 1).enumerate() {
            let selection = if position == 1 {
                Selection::ByKey(offer)
            } else {
                Selection::ByParam(offer)
            };
            let (page, again) = search
                .paginate_with(&self.es, 1, 1, handle.facet(&facet.grouping, selection))
                .await?;
            let selected = Vec::from_iter(
                again
                    .iter()
                    .filter(|one| one.is_selected)
                    .map(|one| (&one.param, one.count)),
            );
            let is_right =
                page.total().value() == offer.count && selected == [(&offer.param, offer.count)];
            hold(
                "a facet's value selects as many hits as it offered",
                is_right,
                (page.total(), selected),
                selection,
            )?;
        }
        Ok(())
    }

    async fn patches(&mut self, field: Name, target: usize, donor: usize) -> Verdict {
        let (donor, id) = (self.docs[donor].clone(), self.ids[target]);
        let mut doc = self.docs[target].clone();
        let mut patches = vec![doc.take(field, &donor)];
        // The local builds of Elasticsearch run no scripts, which replacing a range needs too.
        let has_scripts = self.es.engine().await?.product() == Product::OpenSearch;
        if !has_scripts && matches!(self.rows[target].cell(field).domain, Domain::Span(_)) {
            return Ok(());
        }
        if has_scripts && id % 2 == 0 && !["id", "visits"].contains(&field) {
            patches.push(doc.visit());
        }
        D::update(&self.es, id, patches).await?;
        (self.rows[target], self.docs[target]) = (doc.row(), doc.clone());
        let found = D::get(&self.es, id).await?;
        hold(
            "a patch changes its field and no other",
            found.as_ref() == Some(&doc),
            found,
            &doc,
        )?;

        let cells = self.rows[target]
            .cells
            .iter()
            .filter(|cell| cell.domain.is_exact());
        let all = Filter::And(
            cells
                .map(|cell| Filter::Field(cell.name, Condition::AllOf(cell.saved())))
                .collect(),
        );
        let found = numbers(self.search(&all).fetch_all(&self.es).await?);
        hold("a saved value is found by `eq`", found == [id], found, id)
    }
}
