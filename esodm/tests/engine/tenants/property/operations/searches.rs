//! The parts of a search that read beyond its matches.

use esodm::aggregation::{count, filter, global};
use serde_json::json;

use super::*;

async fn found(t: &Turn, query: impl esodm::IntoQuery<Note>) -> Result<(Total, Vec<String>)> {
    Ok(listed(&by_id().filter(query).size(20).fetch(&t.es).await?))
}

operations! {
    ids [] |t| (
        found(t, Query::<Note>::ids(t.ids())).await?,
        found(t, !Query::<Note>::ids([t.own_id()])).await?,
        found(t, Query::<Note>::raw(json!({ "terms": { "_id": t.ids() } }))).await?,
    );
    alternatives [] |t| {
        let f = Note::fields();
        let named = Query::<Note>::query_string("team:* OR *:*");
        (found(t, f.team.ne(t.team) | f.stars.gte(3)).await?, found(t, named).await?)
    };
    raw_body [] |t| {
        let body = json!({ "query": { "match_all": {} }, "sort": ["id"], "aggs": { "all": { "global": {} } } });
        let hits = Search::<Note>::raw(body).fetch(&t.es).await?;
        (listed(&hits), hits.aggregations_json().map(str::to_owned))
    };
    terms_lookup for CLIENTS [] |t| {
        let f = Note::fields();
        for_each_id(t, async |id| found(t, f.tag.one_of_lookup(f.tag.lookup(id))).await).await
    };
    more_like_this for CLIENTS [] |t| {
        let like = || Query::<Note>::more_like_this().min_term_freq(1).min_doc_freq(1).field(Note::fields().body);
        let by_id = for_each_id(t, async |id| found(t, like().like_id(id)).await).await;
        (by_id, found(t, like().like(&note(t, "new"))).await?, found(t, like().like_text(t.word())).await?)
    };
    collapse [] |t| {
        let f = Note::fields();
        let search = by_id().collapse_with(f.tag, |group| group.sort(f.id.asc()).size(20));
        let hits = search.fetch(&t.es).await?;
        let groups = hits.iter().map(|hit| Ok(listed(&hit.group()?)));
        groups.collect::<Result<Vec<_>>>()?
    };
    inner_hits_and_highlights [] |t| {
        let f = Note::fields();
        let parts = f.parts.any_with(|part| part.size.gte(1), |parts| parts.inner_hits());
        let hits = by_id().filter(parts).query(f.body.matches(t.word())).highlight(f.body).fetch(&t.es).await?;
        let each = hits.iter().map(|hit| Ok((listed(&hit.inner_hits(f.parts)?), hit.highlight(f.body))));
        each.collect::<Result<Vec<_>>>()?
    };

    aggregations ["Search::aggregate"] |t| {
        let f = Note::fields();
        let each = (f.tag.terms(), f.stars.stats(), f.parts.nested(|part| part.kind.terms()), f.tag.rare_terms());
        let (each, top) = Note::all().aggregate(&t.es, (each, by_id().size(20).top_hits())).await?;
        (each, listed(&top))
    };
    global_aggregations [] |t| {
        let f = Note::fields();
        let all = global((count(), f.tag.terms(), filter(f.stars.gte(2)).with(f.stars.sum())));
        Note::filter(f.stars.lt(2)).aggregate(&t.es, all).await?
    };
    empty_buckets [] |t| {
        let f = Note::fields();
        let (tags, stars) = (f.tag.terms().min_doc_count(0), f.stars.terms().min_doc_count(0));
        let kinds = f.parts.nested(|part| part.kind.terms().min_doc_count(0));
        Note::filter(f.id.eq(t.own_id())).aggregate(&t.es, (tags, stars, kinds)).await?
    };
    significant_terms [] |t| {
        let f = Note::fields();
        let each = (f.tag.significant_terms().min_doc_count(1), f.body.significant_text().min_doc_count(1));
        Note::filter(f.tag.eq(t.word()) | f.stars.lt(2)).aggregate(&t.es, each).await?
    };
    facets ["Search::fetch_with"] |t| {
        let f = Note::fields();
        let kinds = f.parts.nested_facet(|part| part.kind.facet().select([t.word()]));
        let facets = (f.tag.facet().select([WORDS[5], t.word()]), kinds, f.parts.nested_facet(|part| part.size.facet()));
        let (hits, facets) = by_id().fetch_with(&t.es, facets).await?;
        (listed(&hits), facets)
    };

    term_suggestions ["TermSuggester::fetch"] |t| {
        let words = Note::fields().body.suggest_terms("stoxe stove").size(6).fetch(&t.es).await?;
        let corrections = words.into_iter().map(|word| word.corrections.into_iter().map(|one| (one.text, one.count)));
        Vec::from_iter(corrections.map(sorted))
    };
    completions ["CompletionSuggester::fetch"] |t| {
        let suggester = Note::fields().title.suggest_completions("sto").size(6);
        let along = by_id().suggest(&suggester).fetch(&t.es).await?.suggestions(&suggester)?;
        let all = suggester.fetch(&t.es).await?.into_iter().chain(along);
        sorted(all.map(|one| (one.text, one.hit.id().to_owned(), one.hit.doc().team.clone())))
    };
}
