"""Judge one small case with a real server and a real, very small model. `.ci/llm` runs this.

usage: python -m tests.judging.small_model LLAMA_SERVER FOLDER

Such a model judges badly. So the case shows that the protocol works, and that kgres catches it.
FOLDER keeps the model in llama.cpp's format.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import numpy as np

import kgres
from kgres.errors import ModelError
from tests.judging.standin import LEFT, RIGHT
from tests.servers import free_port, serving

MODEL = "HuggingFaceTB/SmolLM2-135M-Instruct"
FILES = ["config.json", "model.safetensors", "tokenizer.json", "tokenizer_config.json"]
KEY = "a-key-for-this-case"


def write_gguf(target):
    """Write the model for llama.cpp, as its own converter would with PyTorch."""
    import gguf
    from huggingface_hub import snapshot_download
    from safetensors import deserialize

    source = Path(snapshot_download(MODEL, allow_patterns=FILES))
    config, tokenizer, chat = (
        json.loads((source / name).read_bytes()) for name in FILES if name.endswith(".json")
    )
    writer = gguf.GGUFWriter(draft := target.with_suffix(".draft"), "llama")
    writer.add_block_count(config["num_hidden_layers"])
    writer.add_context_length(config["max_position_embeddings"])
    writer.add_embedding_length(config["hidden_size"])
    writer.add_feed_forward_length(config["intermediate_size"])
    writer.add_head_count(config["num_attention_heads"])
    writer.add_head_count_kv(config["num_key_value_heads"])
    writer.add_layer_norm_rms_eps(config["rms_norm_eps"])
    writer.add_rope_freq_base(config["rope_theta"])

    vocabulary, special = tokenizer["model"]["vocab"], {t["id"] for t in tokenizer["added_tokens"]}
    kinds = gguf.TokenType.NORMAL, gguf.TokenType.CONTROL
    writer.add_tokenizer_model("gpt2")
    writer.add_tokenizer_pre("smollm")
    writer.add_token_list(sorted(vocabulary, key=vocabulary.get))
    writer.add_token_types([kinds[at in special] for at in range(len(vocabulary))])
    writer.add_token_merges(tokenizer["model"]["merges"])
    writer.add_bos_token_id(config["bos_token_id"])
    writer.add_eos_token_id(config["eos_token_id"])
    writer.add_add_bos_token(False)
    writer.add_chat_template(chat["chat_template"])

    names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.LLAMA, config["num_hidden_layers"])
    heads = {"q_proj": config["num_attention_heads"], "k_proj": config["num_key_value_heads"]}
    for name, tensor in deserialize((source / "model.safetensors").read_bytes()):
        # A bfloat16 is the upper half of a float32.
        bits = np.frombuffer(tensor["data"], np.uint16).astype(np.uint32) << 16
        values = bits.view(np.float32).reshape(tensor["shape"])
        if count := heads.get(name.split(".")[-2]):  # llama.cpp rotates neighbouring rows.
            values = (
                values.reshape(count, 2, -1, values.shape[1]).swapaxes(1, 2).reshape(values.shape)
            )
        kind = gguf.GGMLQuantizationType.Q8_0 if values.ndim == 2 else gguf.GGMLQuantizationType.F32
        own = names.get_name(name, try_suffixes=(".weight",))
        writer.add_tensor(own, gguf.quantize(values, kind), raw_dtype=kind)
    writer.write_header_to_file()
    writer.write_kv_data_to_file()
    writer.write_tensors_to_file()
    writer.close()
    draft.rename(target)


def error_of(project, url, key):
    os.environ["KGRES_LLM_KEY"] = key
    try:
        project.judge("smollm2", url, budget=12, parallel=1)
    except ModelError as error:
        return str(error)
    raise AssertionError(f"The model was not stopped: {project.status()['models']}")


def main(server, folder):
    if not (model := Path(folder, "smollm2.gguf")).exists():
        write_gguf(model)
    port = free_port()
    url = f"http://127.0.0.1:{port}/v1"
    command = [server, "-m", model, "--host", "127.0.0.1", "--port", str(port), "--api-key", KEY]
    command += ["--temp", "0", "-c", "4096", "-np", "1", "-t", "1", "-n", "200"]
    with (
        tempfile.TemporaryDirectory() as scratch,
        serving(command, port, Path(scratch)),
        kgres.Project.create(Path(scratch, "project"), LEFT, RIGHT) as project,
    ):
        before = project.links()
        assert "refused the key" in (error := error_of(project, url, "a-wrong-key")), error
        assert "checks" in (error := error_of(project, url, KEY)), error
        (report,) = project.status()["models"]
        print(f"With {MODEL}: {report['requests']} requests, {report['tokens']} tokens. {error}")
        assert report["flagged"] and report["checks"] >= 2 and project.links().equals(before)


if __name__ == "__main__":
    main(*sys.argv[1:])
