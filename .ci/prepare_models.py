"""Fills a folder for the tests of real models: their files, two of them as GGUF, and onnxruntime's vectors.

Usage: prepare_models.py FOLDER
"""

import json
import sys
from pathlib import Path

import gguf
import numpy as np
import onnxruntime
from huggingface_hub import snapshot_download
from safetensors.numpy import load_file
from tokenizers import Tokenizer

ROOT = Path(__file__).resolve().parent.parent
MODELS = {
    "onnx": "Xenova/all-MiniLM-L6-v2",
    "e5": "intfloat/e5-small-v2",
    "reranker": "cross-encoder/ms-marco-MiniLM-L6-v2",
}
ODD_TEXTS = ["a", "Ünïcödé, İstanbul and ﬁ", "風が吹く 🙂", "x" * 300, "tab\tand\u00a0space\u200b\x07", "3.14e-7 <b>&amp;"]
MOST_TOKENS = 256
HEAD = {"pooler.dense": "cls", "classifier": "cls.output"}


def write_reference(model: Path, file: Path) -> None:
    """Embeds odd texts, paragraphs of the manual, and last a text that is too long."""
    tokenizer = Tokenizer.from_file(str(model / "tokenizer.json"))
    tokenizer.no_padding()
    tokenizer.enable_truncation(MOST_TOKENS)
    manual = (ROOT / "docs/architecture.md").read_text() + (ROOT / "README.md").read_text()
    paragraphs = [text for text in manual.split("\n\n") if text.strip() and len(tokenizer.encode(text)) < MOST_TOKENS]
    texts = ODD_TEXTS + paragraphs + [manual]
    session = onnxruntime.InferenceSession(model / "onnx/model.onnx")

    def embed(text: str) -> list[float]:
        ids = np.array([tokenizer.encode(text).ids])
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        return session.run(None, inputs)[0][0].mean(axis=0).tolist()

    file.write_text(json.dumps([texts, [embed(text) for text in texts]]))


def spelt_for_gguf(token: str) -> str:
    """llama.cpp marks the start of a word, where BERT marks the rest."""
    if token.startswith("[") and token.endswith("]"):
        return token
    return token[2:] if token.startswith("##") else "\u2581" + token


def write_gguf(model: Path, file: Path, pooling: gguf.PoolingType) -> None:
    config = json.loads((model / "config.json").read_text())
    writer = gguf.GGUFWriter(file, "bert")
    writer.add_block_count(config["num_hidden_layers"])
    writer.add_context_length(config["max_position_embeddings"])
    writer.add_embedding_length(config["hidden_size"])
    writer.add_feed_forward_length(config["intermediate_size"])
    writer.add_head_count(config["num_attention_heads"])
    writer.add_layer_norm_eps(config["layer_norm_eps"])
    writer.add_causal_attention(False)
    writer.add_pooling_type(pooling)

    tokens = (model / "vocab.txt").read_text().rstrip("\n").split("\n")
    writer.add_tokenizer_model("bert")
    writer.add_token_type_count(config["type_vocab_size"])
    writer.add_token_list([spelt_for_gguf(token) for token in tokens])
    writer.add_bos_token_id(tokens.index("[CLS]"))
    writer.add_eos_token_id(tokens.index("[SEP]"))
    writer.add_sep_token_id(tokens.index("[SEP]"))
    writer.add_unk_token_id(tokens.index("[UNK]"))

    names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.BERT, config["num_hidden_layers"])
    for name, tensor in load_file(model / "model.safetensors").items():
        part, _, kind = name.removeprefix("bert.").rpartition(".")
        if kind == "position_ids" or (part in HEAD and pooling != gguf.PoolingType.RANK):
            continue
        writer.add_tensor(f"{HEAD.get(part) or names.get_name(part)}.{kind}", tensor)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()


def main(folder: Path) -> None:
    for name, repository in MODELS.items():
        files = ["*.json", "vocab.txt", "onnx/model.onnx" if name == "onnx" else "model.safetensors"]
        snapshot_download(repository, local_dir=folder / name, allow_patterns=files)
    write_reference(folder / "onnx", folder / "reference.json")
    write_gguf(folder / "e5", folder / "e5.gguf", gguf.PoolingType.MEAN)
    write_gguf(folder / "reranker", folder / "reranker.gguf", gguf.PoolingType.RANK)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
