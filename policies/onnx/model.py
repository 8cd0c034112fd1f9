"""An ONNX model with its card, checked once so that it can be trusted in every cycle."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policies.onnx.card import CARD_KEY, read_card
from v2x_messages.errors import InputError

MAX_MODEL_BYTES = 64 * 2**20
PROBE_VALUES = (1.0, 5.0, 10.0)  # One row of each: plausible in every unit, and no divisor is zero.

Rows = NDArray[np.float32]


class Model:
    """One float32 input of shape [batch, inputs] and one output of shape [batch, outputs]."""

    def __init__(self, content: bytes) -> None:
        """Raises `InputError` with the reason if the model is unfit."""
        self._session = _open_session(content)
        text = self._session.get_modelmeta().custom_metadata_map.get(CARD_KEY)
        if text is None:
            raise InputError(f"it has no card; add the metadata {CARD_KEY!r} (docs/reference/model-card.md)")
        self.card = read_card(text)
        self._input = _only_tensor("input", self._session.get_inputs(), len(self.card.inputs))
        _only_tensor("output", self._session.get_outputs(), len(self.card.outputs))
        self._probe()

    def run(self, rows: Rows) -> Rows:
        """A row of outputs for each row of inputs."""
        outputs: Rows = self._session.run(None, {self._input: rows})[0]
        return outputs

    def summary(self) -> dict[str, Any]:
        """What `GET /v1/policies` shows."""
        return {"name": self.card.name, "kind": "model", **self.card.model_dump(mode="json")}

    def _probe(self) -> None:
        for values in (PROBE_VALUES[:1], PROBE_VALUES):
            rows = np.repeat(np.array(values, np.float32)[:, None], len(self.card.inputs), axis=1)
            try:
                outputs = self.run(rows)
            except Exception as error:  # onnxruntime's errors share no base class.
                raise InputError(f"it fails on a batch of {len(rows)}: {_cause(error)}") from error
            wanted = [len(rows), len(self.card.outputs)]
            if list(outputs.shape) != wanted:
                raise InputError(
                    f"for a batch of {len(rows)} it gives shape {list(outputs.shape)}, not {wanted}"
                )
        if not np.isfinite(outputs).all(axis=1).any():
            raise InputError("it gives NaN or infinity for every trial input; check its weights")


def read_model(path: Path) -> Model:
    """Raises `InputError` with the reason, which does not repeat the path."""
    try:
        if path.exists() and not path.is_file():
            raise InputError("it is not a file")
        if path.stat().st_size > MAX_MODEL_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_MODEL_BYTES // 2**20} MB")
        return Model(path.read_bytes())
    except OSError as error:
        raise InputError(str(error.strerror)) from error


def _open_session(content: bytes) -> Any:
    # Unless told otherwise before it loads, onnxruntime keeps a device id and usage records on disk.
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime  # Here, as it is slow to load and most commands run no model.

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 4  # Its errors are raised, and need not be printed as well.
    try:
        return onnxruntime.InferenceSession(
            content, options, providers=["CPUExecutionProvider"], enable_fallback=False
        )
    except Exception as error:
        raise InputError(f"it is not a self-contained ONNX model that can be run: {_cause(error)}") from error


def _only_tensor(kind: str, tensors: list[Any], width: int) -> str:
    """The name of the graph's one input or output."""
    if len(tensors) != 1:
        raise InputError(
            f"it has {len(tensors)} {kind} tensors; join them into one of shape [batch, {width}]"
        )
    (tensor,) = tensors
    if tensor.type != "tensor(float)":
        raise InputError(f"its {kind} is {tensor.type}; export it as float32")
    shape = tensor.shape  # Empty when the graph does not say; the probe then decides.
    if shape and (len(shape) != 2 or (isinstance(shape[1], int) and shape[1] != width)):
        raise InputError(f"its {kind} has shape {shape}, but its card calls for [batch, {width}]")
    if shape and isinstance(shape[0], int):
        raise InputError(f"its batch size is fixed at {shape[0]}; export it with a dynamic first axis")
    return str(tensor.name)


def _cause(error: Exception) -> str:
    return " ".join(re.sub(r"^\[ONNXRuntimeError\] : \d+ : \w+ : ", "", str(error)).split())[:300]
