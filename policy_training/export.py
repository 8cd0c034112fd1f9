"""Writing ONNX graphs. They are built from plain arrays, so a table needs no PyTorch."""

from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, NDArray
from onnx import TensorProto, helper, numpy_helper

from policies.onnx.card import CARD_KEY, Card

INPUT, OUTPUT = "observation", "action"
OPSET, IR_VERSION = 17, 8  # Read by every onnxruntime that the service allows.


class Graph:
    """A graph from `INPUT`, grown one operator at a time. Each method returns the name of its result."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[TensorProto] = []

    def op(self, kind: str, *inputs: str | NDArray[Any], **attributes: Any) -> str:
        """Any ONNX operator. An array among the inputs becomes a constant."""
        names = [each if isinstance(each, str) else self._constant(each) for each in inputs]
        result = f"{kind.lower()}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(kind, names, [result], **attributes))
        return result

    def dense(self, value: str, weight: ArrayLike, bias: ArrayLike) -> str:
        """A linear layer, with `weight` of shape [outputs, inputs]."""
        return self.op("Gemm", value, np.asarray(weight), np.asarray(bias), transB=1)

    def normalise(self, value: str, low: ArrayLike, high: ArrayLike) -> str:
        """Clip each column to its range, and map that range to [-1, 1]."""
        low, high = np.asarray(low, float), np.asarray(high, float)
        clipped = self.op("Min", self.op("Max", value, low), high)
        return self.op("Div", self.op("Sub", clipped, (high + low) / 2), (high - low) / 2)

    def denormalise(self, value: str, low: ArrayLike, high: ArrayLike) -> str:
        """Map [-1, 1] to each column's range."""
        low, high = np.asarray(low, float), np.asarray(high, float)
        return self.op("Add", self.op("Mul", value, (high - low) / 2), (high + low) / 2)

    def to_bytes(self, result: str, card: Card) -> bytes:
        """The model file, with `result` as its output and a dynamic batch size."""
        graph = helper.make_graph(
            [*self._nodes, helper.make_node("Identity", [result], [OUTPUT])],
            card.name,
            [helper.make_tensor_value_info(INPUT, TensorProto.FLOAT, ["batch", len(card.inputs)])],
            [helper.make_tensor_value_info(OUTPUT, TensorProto.FLOAT, ["batch", len(card.outputs)])],
            self._constants,
        )
        opsets = [helper.make_opsetid("", OPSET)]
        model = helper.make_model(
            graph, producer_name="rsu-train", opset_imports=opsets, ir_version=IR_VERSION
        )
        helper.set_model_props(model, {CARD_KEY: card.model_dump_json(exclude_none=True)})
        onnx.checker.check_model(model, full_check=True)
        return bytes(model.SerializeToString())

    def _constant(self, array: NDArray[Any]) -> str:
        name = f"constant_{len(self._constants)}"
        kind = np.float32 if array.dtype.kind == "f" else np.int64
        self._constants.append(numpy_helper.from_array(array.astype(kind), name))
        return name
