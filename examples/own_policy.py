"""Write a policy of your own as an ONNX file. It needs only `pip install onnx`.

    python examples/own_policy.py steady.onnx
    rsu serve --site examples/site.json --policy steady.onnx

This one is a formula, not a trained network: the steady speed that reaches the queue's tail just after it
moves off. A network exported from PyTorch or any other tool gets its card in the same way.
"""

import json
import sys

import onnx
import onnx.parser

CARD = {
    "version": 1,
    "name": "steady",
    "description": "The steady speed that reaches the queue's tail as it moves off",
    "inputs": [
        {"name": "distance", "unit": "m"},
        {"name": "queue_ahead", "unit": "m"},
        {"name": "time_to_release", "unit": "s"},
    ],
    "outputs": [{"name": "speed", "unit": "m/s"}],
    "control_step": 2,
    "trained_for": {"speed_limit": [5, 25]},
}

GRAPH = """
<ir_version: 8, opset_import: ["" : 17]>
steady (float[batch, 3] inputs) => (float[batch, 1] speed) <float margin = {2.0}> {
    distance, queue, wait = Split <axis = 1> (inputs)
    room = Sub (distance, queue)
    seconds = Add (wait, margin)
    speed = Div (room, seconds)
}
"""

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python own_policy.py FILE.onnx")
    model = onnx.parser.parse_model(GRAPH)
    onnx.helper.set_model_props(model, {"rsu_card": json.dumps(CARD)})
    onnx.save(model, sys.argv[1])
