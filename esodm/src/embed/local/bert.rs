//! The graph of a BERT, around the weights of its `model.safetensors`. Many repositories have no ONNX file.

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::config::Config;
use super::network::Output;
use super::onnx::Attribute::{Float, Integer};
use super::onnx::Graph;
use crate::{Error, Result};

pub(super) fn to_onnx(weights: &[u8], config: &Config, output: Output) -> Result<Vec<u8>> {
    let mut bert = Bert {
        weights: SafeTensors::deserialize(weights).map_err(Error::external)?,
        graph: Graph::default(),
        config,
    };
    let mut state = bert.embeddings()?;
    for layer in 0..config.num_hidden_layers {
        state = bert.layer(&format!("encoder.layer.{layer}"), &state)?;
    }
    if output == Output::Score {
        state = bert.score(&state)?;
    }
    Ok(bert.graph.finish(&state))
}

struct Bert<'a> {
    weights: SafeTensors<'a>,
    config: &'a Config,
    graph: Graph,
}

impl<'a> Bert<'a> {
    fn embeddings(&mut self) -> Result<String> {
        let mut sum = None;
        for (input, table) in [
            ("input_ids", "word"),
            ("token_type_ids", "token_type"),
            ("position_ids", "position"),
        ] {
            let (ids, table) = (
                self.graph.input(input),
                self.weight(&format!("embeddings.{table}_embeddings.weight"))?,
            );
            let rows = self.graph.apply("Gather", &[&table, &ids], &[]);
            sum = Some(sum.map_or(rows.clone(), |sum: String| {
                self.graph.apply("Add", &[&sum, &rows], &[])
            }));
        }
        self.normalize("embeddings", &sum.unwrap_or_default())
    }

    fn layer(&mut self, name: &str, input: &str) -> Result<String> {
        let mut project = |part| self.linear(&format!("{name}.attention.self.{part}"), input);
        let (query, key, value) = (project("query")?, project("key")?, project("value")?);
        let heads = ["q_num_heads", "kv_num_heads"]
            .map(|name| Integer(name, self.config.num_attention_heads.into()));
        let attended = self
            .graph
            .apply("Attention", &[&query, &key, &value], &heads);
        let attended = self.add_to(&format!("{name}.attention.output"), &attended, input)?;
        let widened = self.linear(&format!("{name}.intermediate.dense"), &attended)?;
        let widened = self.graph.apply("Gelu", &[&widened], &[]);
        self.add_to(&format!("{name}.output"), &widened, &attended)
    }

    /// The head of a cross-encoder, which reads the first token.
    fn score(&mut self, tokens: &str) -> Result<String> {
        let zero = self.graph.integer(0);
        let first = self
            .graph
            .apply("Gather", &[tokens, &zero], &[Integer("axis", 1)]);
        let pooled = self.linear("pooler.dense", &first)?;
        let pooled = self.graph.apply("Tanh", &[&pooled], &[]);
        self.linear("classifier", &pooled)
            .map_err(|error| error.hint("it is no cross-encoder"))
    }

    /// Projects a block's result, and adds it to what the block was given.
    fn add_to(&mut self, name: &str, result: &str, given: &str) -> Result<String> {
        let projected = self.linear(&format!("{name}.dense"), result)?;
        let sum = self.graph.apply("Add", &[&projected, given], &[]);
        self.normalize(name, &sum)
    }

    fn normalize(&mut self, name: &str, input: &str) -> Result<String> {
        let mut part = |part| self.weight(&format!("{name}.LayerNorm.{part}"));
        let (scale, bias) = (part("weight")?, part("bias")?);
        let epsilon = Float("epsilon", self.config.layer_norm_eps.unwrap_or(1e-12));
        Ok(self
            .graph
            .apply("LayerNormalization", &[input, &scale, &bias], &[epsilon]))
    }

    fn linear(&mut self, name: &str, input: &str) -> Result<String> {
        let matrix = self.tensor(&format!("{name}.weight"))?;
        let &[rows, columns] = matrix.shape() else {
            return Err(Error::decode(format!("`{name}.weight` is no matrix")));
        };
        // PyTorch stores it with a row for each output.
        let (numbers, _) = matrix.data().as_chunks::<4>();
        let mut transposed = vec![[0; 4]; numbers.len()];
        for (at, number) in numbers.iter().enumerate() {
            transposed[at % columns * rows + at / columns] = *number;
        }
        let matrix = self
            .graph
            .floats(&[columns, rows], transposed.as_flattened());
        let (product, bias) = (
            self.graph.apply("MatMul", &[input, &matrix], &[]),
            self.weight(&format!("{name}.bias"))?,
        );
        Ok(self.graph.apply("Add", &[&product, &bias], &[]))
    }

    fn weight(&mut self, name: &str) -> Result<String> {
        let tensor = self.tensor(name)?;
        Ok(self.graph.floats(tensor.shape(), tensor.data()))
    }

    fn tensor(&self, name: &str) -> Result<TensorView<'a>> {
        let tensor = self
            .weights
            .tensor(name)
            .or_else(|_| self.weights.tensor(&format!("bert.{name}")));
        match tensor.map_err(|_| Error::decode(format!("it has no tensor `{name}`")))? {
            tensor if tensor.dtype() == Dtype::F32 => Ok(tensor),
            _ => Err(Error::decode(
                "its weights are not 32-bit floats; keep only its ONNX file in a folder",
            )),
        }
    }
}
