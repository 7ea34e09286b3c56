"""The glosses of WordNet (Princeton University), their 45 topics, and their sentence embeddings."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FOLDER = Path("/usr/share/wordnet")
MODEL = "Xenova/all-MiniLM-L6-v2"
BATCH = 128


def glosses() -> tuple[list[str], NDArray[np.int64]]:
    """The gloss and the topic of each sense."""
    lines = [
        line
        for part in ("noun", "verb", "adj", "adv")
        for line in (FOLDER / f"data.{part}").read_text().splitlines()
        if line[:1].isdigit()
    ]
    topics = np.array([int(line.split()[1]) for line in lines])
    return [line.partition("|")[2].strip() for line in lines], topics


def embeddings(cache: Path) -> NDArray[np.float32]:
    """The mean of each gloss's token vectors, at length 1. The first call takes ten minutes."""
    if not cache.exists():
        cache.parent.mkdir(parents=True, exist_ok=True)
        np.save(cache, embed(glosses()[0]))
    vectors: NDArray[np.float32] = np.load(cache)
    return vectors


def embed(texts: list[str]) -> NDArray[np.float32]:
    from huggingface_hub import hf_hub_download
    from onnxruntime import InferenceSession
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.no_padding()
    network = InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))
    tokens = [encoding.ids for encoding in tokenizer.encode_batch(texts)]
    lengths = np.array([len(ids) for ids in tokens])
    vectors = np.zeros((len(texts), 384), np.float32)
    # Texts of one length need no padding.
    for length in np.unique(lengths):
        alike = np.flatnonzero(lengths == length)
        for rows in np.array_split(alike, -(-len(alike) // BATCH)):
            ids = np.array([tokens[row] for row in rows], np.int64)
            inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": 0 * ids}
            vectors[rows] = network.run(None, inputs)[0].mean(axis=1)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors
