//! A tokenizer and a network, run on one text at a time so that no work goes into padding.

use std::path::Path;
use std::sync::Arc;

use futures_util::{StreamExt, TryStreamExt, stream};
use rten::{Model, ModelOptions, NodeId, Value};
use tokenizers::{EncodeOptions, Encoding, Inputs, Override, Tokenizer, TruncationParams};
use tokio::sync::Semaphore;

use super::config::Config;
use super::source::{read, unreadable};
use super::{ModelSource, bert};
use crate::embed::failure;
use crate::fingerprint::sha256;
use crate::{Error, Result};

/// What a network gives.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Output {
    /// A vector for each token.
    Tokens,
    /// One number for a pair of texts.
    Score,
}

pub(super) struct Network {
    pub(super) name: String,
    model: Model,
    output: (Output, NodeId),
    tokenizer: Tokenizer,
    most_tokens: usize,
    /// Those that the tokenizer puts around each text.
    special_tokens: usize,
    cores: usize,
    /// They are given in order, so a query waits for few of a bulk write's texts.
    turns: Arc<Semaphore>,
}

impl Network {
    pub(super) async fn load(source: &ModelSource, output: Output) -> Result<Arc<Self>> {
        source.required("config.json").await?;
        let config: Config = source.json("config.json").await?;
        let (most_tokens, tokenizer) = (
            config.most_tokens(source).await?,
            source.required("tokenizer.json").await?,
        );
        let mut weights = None;
        for name in ["model.safetensors", "onnx/model.onnx", "model.onnx"] {
            if weights.is_none() && (config.is_plain_bert() || name.ends_with(".onnx")) {
                weights = source.file(name).await?;
            }
        }
        let lacking = "it is no BERT with a `model.safetensors`, and has no `onnx/model.onnx`; export it to ONNX";
        let weights = weights.ok_or_else(|| Error::invalid(lacking))?;
        let (short_name, checksum) = (source.short_name(), source.checksum);
        on_own_thread(move || {
            let bytes = read(&weights)?;
            let digest = sha256(&bytes);
            if checksum.is_some_and(|expected| expected != digest) {
                return Err(unreadable(
                    &weights,
                    "its SHA-256 is not that of the pinned revision",
                ));
            }
            let model = parse(&weights, bytes, &config, output)
                .map_err(|error| unreadable(&weights, error))?;
            let first = model
                .output_ids()
                .first()
                .ok_or_else(|| unreadable(&weights, "it has no output"))?;
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            let mut network = Self {
                name: format!("{short_name}@{}", &digest[..8]),
                output: (output, *first),
                model,
                tokenizer: tokenizers::from_file(&tokenizer)
                    .map_err(|cause| unreadable(&tokenizer, cause))?,
                most_tokens,
                special_tokens: 0,
                cores,
                turns: Arc::new(Semaphore::new(cores)),
            };
            let with_special = network.encode("a".into())?.len();
            network.special_tokens = with_special.saturating_sub(network.count_tokens("a"));
            // A model of the wrong kind fails now, and not at the first write.
            network.run("a".into())?;
            Ok(Arc::new(network))
        })
        .await
    }

    /// How many tokens of a text it reads.
    pub(super) fn room(&self) -> usize {
        self.most_tokens.saturating_sub(self.special_tokens)
    }

    pub(super) fn count_tokens(&self, text: &str) -> usize {
        let options = plain_options(Override::Off).with_add_special_tokens(false);
        // Running it reports a text that cannot be read.
        let encoded = self
            .tokenizer
            .encode(text, &options)
            .wait()
            .unwrap_or_default();
        encoded.iter().map(Encoding::len).sum()
    }

    fn encode(&self, input: Inputs) -> Result<Encoding> {
        let mut truncation = TruncationParams::default();
        truncation.max_length = self.most_tokens;
        let options = plain_options(truncation.into());
        let encoded = self
            .tokenizer
            .encode(input, &options)
            .wait()
            .map_err(Error::external)?;
        encoded
            .into_iter()
            .next()
            .ok_or_else(|| Error::decode("the tokenizer gave nothing"))
    }

    /// The output's numbers, and how many its last dimension has.
    fn run(&self, input: Inputs) -> Result<(Vec<f32>, usize)> {
        let encoded = self.encode(input)?;
        let count = encoded.len();
        let mut inputs = Vec::new();
        for &id in self.model.input_ids() {
            let values = match self
                .model
                .node_info(id)
                .and_then(|node| node.name())
                .unwrap_or_default()
            {
                "input_ids" => encoded.ids().iter().map(|id| id.cast_signed()).collect(),
                "token_type_ids" => match encoded.type_ids() {
                    Some(types) => types.iter().copied().map(i32::from).collect(),
                    None => vec![0; count],
                },
                "attention_mask" => vec![1; count],
                "position_ids" => (0..).take(count).collect(),
                other => {
                    return Err(Error::invalid(format!(
                        "the network has an unknown input `{other}`"
                    )));
                }
            };
            inputs.push((
                id,
                Value::from_shape([1, count], values)
                    .map_err(Error::external)?
                    .into(),
            ));
        }
        let (kind, id) = self.output;
        let [output] = self
            .model
            .run_n(inputs, [id], None)
            .map_err(Error::external)?;
        let shaped = match kind {
            Output::Tokens => output
                .into_shape_vec::<f32, 3>()
                .ok()
                .map(|([.., width], all)| (all, width)),
            Output::Score => output
                .into_shape_vec::<f32, 2>()
                .ok()
                .filter(|(shape, _)| *shape == [1, 1])
                .map(|(_, all)| (all, 1)),
        };
        shaped
            .filter(|(_, width)| *width > 0)
            .ok_or_else(|| match kind {
                Output::Tokens => {
                    Error::invalid("it gives no vector for each token, so it is no embedding model")
                }
                Output::Score => {
                    Error::invalid("it gives no single score, so it is no cross-encoder")
                }
            })
    }

    /// What `reduce` makes of each input's output, in order. Dropping the future stops after the texts under way.
    pub(super) async fn run_each<T: Send + 'static>(
        self: &Arc<Self>,
        inputs: Vec<Inputs>,
        reduce: impl Fn(&[f32], usize) -> T + Copy + Send + Sync + 'static,
    ) -> Result<Vec<T>> {
        let one = |input| async move {
            let (network, turn) = (self.clone(), self.turns.clone().acquire_owned().await);
            on_own_thread(move || {
                let _turn = turn;
                network
                    .run(input)
                    .map(|(output, width)| reduce(&output, width))
            })
            .await
        };
        let each = Vec::from_iter(inputs.into_iter().map(one));
        let outputs = stream::iter(each)
            .buffered(2 * self.cores)
            .try_collect()
            .await;
        outputs.map_err(failure)
    }
}

/// A user's text that looks like `[SEP]` stays text.
fn plain_options(truncation: Override<TruncationParams>) -> EncodeOptions {
    let mut options = EncodeOptions::default();
    options.encode_special_tokens = true;
    (options.padding, options.truncation) = (Override::Off, truncation);
    options
}

fn parse(path: &Path, bytes: Vec<u8>, config: &Config, output: Output) -> Result<Model> {
    let mut options = ModelOptions::with_all_ops();
    options.prepack_weights(true);
    let model = match path
        .extension()
        .is_some_and(|extension| extension == "onnx")
    {
        // It may name further files beside it.
        true => options.load_file(path),
        false => options.load(bert::to_onnx(&bytes, config, output)?),
    };
    model.map_err(Error::external)
}

pub(super) async fn on_own_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work)
        .await
        .map_err(Error::external)?
}
