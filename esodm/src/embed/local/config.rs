//! What a model's JSON files say about it.

use std::collections::HashMap;

use serde::Deserialize;

use super::ModelSource;
use crate::embed::prefixes::Prefixes;
use crate::{Error, Result};

/// `config.json`.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Config {
    model_type: String,
    hidden_act: String,
    position_embedding_type: Option<String>,
    max_position_embeddings: Option<usize>,
    pub(super) num_hidden_layers: usize,
    pub(super) num_attention_heads: u32,
    pub(super) layer_norm_eps: Option<f32>,
}

impl Config {
    /// Whether [`bert`](super::bert) describes its network.
    pub(super) fn is_plain_bert(&self) -> bool {
        self.model_type == "bert"
            && self.hidden_act == "gelu"
            && self
                .position_embedding_type
                .as_ref()
                .is_none_or(|kind| kind == "absolute")
    }

    /// How many tokens the model was trained to read, special ones included.
    pub(super) async fn most_tokens(&self, source: &ModelSource) -> Result<usize> {
        #[derive(Default, Deserialize)]
        struct Limit {
            max_seq_length: Option<usize>,
        }
        let Limit { max_seq_length } = source.json("sentence_bert_config.json").await?;
        let positions = self.max_position_embeddings.unwrap_or(usize::MAX);
        Ok(max_seq_length.unwrap_or(512).min(positions))
    }
}

/// How the vectors of a text's tokens become one.
#[derive(Clone, Copy)]
pub(super) enum Pooling {
    Mean,
    First,
}

impl Pooling {
    /// `tokens` has `width` numbers for each token. The result has length 1.
    pub(super) fn apply(self, tokens: &[f32], width: usize) -> Vec<f32> {
        let mut rows = tokens.chunks_exact(width);
        let mut vector = rows.next().unwrap_or_default().to_vec();
        for row in rows.filter(|_| matches!(self, Self::Mean)) {
            vector
                .iter_mut()
                .zip(row)
                .for_each(|(sum, value)| *sum += value);
        }
        let length = vector.iter().map(|one| one * one).sum::<f32>().sqrt();
        vector.iter().map(|one| one / length).collect()
    }
}

/// What sentence-transformers does around the network.
pub(super) async fn of_embedder(source: &ModelSource) -> Result<(Pooling, Prefixes)> {
    #[derive(Deserialize)]
    struct Module {
        r#type: String,
    }
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Modes {
        pooling_mode: Option<String>,
        pooling_mode_cls_token: bool,
        pooling_mode_mean_tokens: Option<bool>,
    }
    #[derive(Default, Deserialize)]
    #[serde(default)]
    struct Prompts {
        prompts: HashMap<String, String>,
    }
    let unsupported = |what: &str| {
        Error::invalid(format!(
            "it needs {what}, which only a server can run; use `HttpEmbedder`"
        ))
    };
    let modules: Vec<Module> = source.json("modules.json").await?;
    let mut kinds = modules
        .iter()
        .filter_map(|module| module.r#type.rsplit('.').next());
    if let Some(other) =
        kinds.find(|kind| !matches!(*kind, "Transformer" | "Pooling" | "Normalize"))
    {
        return Err(unsupported(&format!("a `{other}` module")));
    }
    let modes: Modes = source.json("1_Pooling/config.json").await?;
    let pooling = match (
        modes.pooling_mode.as_deref(),
        modes.pooling_mode_cls_token,
        modes.pooling_mode_mean_tokens,
    ) {
        (Some("cls"), ..) | (None, true, None | Some(false)) => Pooling::First,
        (Some("mean"), ..) | (None, false, None | Some(true)) => Pooling::Mean,
        _ => {
            return Err(unsupported(
                "another pooling than the mean or the first token",
            ));
        }
    };
    let Prompts { mut prompts } = source.json("config_sentence_transformers.json").await?;
    let passage = prompts.remove("document").or(prompts.remove("passage"));
    let query = prompts.remove("query");
    Ok((
        pooling,
        Prefixes::new(query.unwrap_or_default(), passage.unwrap_or_default()),
    ))
}
