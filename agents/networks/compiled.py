"""The candidate network's forward pass for compiled loops. It needs no torch."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from dispatchgym.agents.networks.lanes import LANES, dot, load, plus_product, put
from dispatchgym.agents.networks.shape import BLOCK_LAYERS, GAIN, HEAD, LAST_RESORT, Shape
from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.core.records import Array, record, records

ROWS = 4  # candidates that share each load of weights
RELU, LINEAR = 0.0, -3e38  # the least output of a layer
NEVER = -1e30  # the logit of a last resort
_PER_BLOCK = len(BLOCK_LAYERS)


class Layer(IntEnum):
    DIRECT = 0
    EMBED = 1
    CONTEXT = 2
    MIX = 3
    SCORE = 4
    CRITIC = 5
    VALUE = 6
    HIDDEN = 7  # the first; the blocks' layers follow the last


class Sheet(IntEnum):
    """The network's scratch space: matrices with a row for each candidate."""

    FEATURES = 0
    DIRECT = 1
    EMBEDDED = 2
    POOLED = 3  # in row 0
    FIRST = 4
    SECOND = 5
    THIRD = 6


SIZES = record(
    overall=np.int64, features=np.int64, width=np.int64, depth=np.int64, attention=np.int64
)
LAYER = record(first=np.uint32, inputs=np.uint32, outputs=np.uint32)


class Network(NamedTuple):
    sizes: Array
    layers: Array
    matrix: Array  # each layer's weights from row `first` on, a row for each input, then its bias
    sheets: Array
    logits: Array

    def with_room(self, candidates: int) -> "Network":
        """With scratch space of its own, for one thread."""
        columns = _padded(max(int(self.layers["inputs"].max()), self.matrix.shape[1]), LANES)
        sheets = np.zeros((len(Sheet), _padded(candidates, ROWS), columns), np.float32)
        return self._replace(sheets=sheets, logits=np.zeros(candidates))


def _padded(count: int, multiple: int) -> int:
    return -(-count // multiple) * multiple


def pack_network(shape: Shape, weights: dict[str, Array]) -> Network:
    outputs, inputs = np.array(list(shape.layers.values())).T
    ends = np.cumsum(inputs + 1)
    layers = records(LAYER, len(ends), first=ends - inputs - 1, inputs=inputs, outputs=outputs)
    matrix = np.zeros((ends[-1], _padded(shape.width, LANES)), np.float32)
    for name, layer, end in zip(shape.layers, layers, ends, strict=True):
        matrix[layer.first : end - 1, : layer.outputs] = weights[f"{name}.weight"].T
        matrix[end - 1, : layer.outputs] = weights.get(f"{name}.bias", 0)
    return Network(records(SIZES, 1, **vars(shape)), layers, matrix, matrix, matrix).with_room(1)


@subroutine
def _dense(network: Network, index: int, count: int, source: int, to: int, least: float) -> None:
    layer, matrix = network.layers[index], network.matrix
    inputs, outputs = network.sheets[source], network.sheets[to]
    for row in range(0, count, ROWS):
        one, two, three, four = inputs[row], inputs[row + 1], inputs[row + 2], inputs[row + 3]
        for column in range(0, layer.outputs, LANES):
            first = second = third = fourth = load(matrix, layer.first + layer.inputs, column)
            for unit in range(layer.inputs):
                weights = load(matrix, layer.first + unit, column)
                first = plus_product(first, one[unit], weights)
                second = plus_product(second, two[unit], weights)
                third = plus_product(third, three[unit], weights)
                fourth = plus_product(fourth, four[unit], weights)
            put(outputs, row, column, first, least)
            put(outputs, row + 1, column, second, least)
            put(outputs, row + 2, column, third, least)
            put(outputs, row + 3, column, fourth, least)


@inlined
def _is_last_resort(network: Network, place: int) -> bool:
    return network.sheets[Sheet.FEATURES.value, place, 1] >= np.float32(LAST_RESORT)


@subroutine
def _blend(network: Network, count: int, source: int, first: int, end: int, into: Array) -> None:
    """Fill `into` with the mean of a sheet's columns, weighted by the softmax of `logits`."""
    scores, highest, total = network.logits, NEVER, 0.0
    for place in range(count):
        scores[place] = NEVER if _is_last_resort(network, place) else scores[place]
        highest = max(highest, scores[place])
    for unit in range(end - first):
        into[unit] = 0
    for place in range(count):
        share = np.float32(math.exp(np.float32(max(scores[place] - highest, -60.0))))
        row = network.sheets[source, place, first:end]
        total += share
        for unit in range(len(row)):
            into[unit] += share * row[unit]
    for unit in range(end - first):
        into[unit] *= np.float32(1 / total)


@subroutine
def _attend(network: Network, layer: int, count: int) -> None:
    embedded, sheets, width = Sheet.EMBEDDED.value, network.sheets, network.sizes[0].width
    queries, keys, values = Sheet.FIRST.value, Sheet.SECOND.value, Sheet.THIRD.value
    for part in range(3):
        _dense(network, layer + part, count, signed(embedded), queries + part, LINEAR)
    for place in range(count):
        for head in range(0, width, HEAD):
            query = load(sheets[queries], place, head)
            for other in range(count):
                network.logits[other] = dot(query, load(sheets[keys], other, head)) / HEAD**0.5
            _blend(network, count, signed(values), head, head + HEAD, sheets[queries, place, head:])
    _dense(network, layer + 3, count, signed(queries), signed(keys), LINEAR)
    for place in range(count):
        for unit in range(width):
            sheets[embedded, place, unit] += sheets[keys, place, unit]


@inlined
def _layer(network: Network, index: int, count: int, source: int, to: int, least: float) -> None:
    """Constants become plain integers here, or each would compile `_dense` anew."""
    _dense(network, signed(index), signed(count), signed(source), signed(to), least)


@subroutine
def forward(network: Network, observation: Array, count: int) -> None:
    """Fill `logits` for the first `count` candidates. The observation is clipped in place."""
    sizes, sheets, logits = network.sizes[0], network.sheets, network.logits
    features, direct, embedded = Sheet.FEATURES.value, Sheet.DIRECT.value, Sheet.EMBEDDED.value
    pooled, hidden, spare = Sheet.POOLED.value, Sheet.FIRST.value, Sheet.SECOND.value
    width, used = sizes.width, observation[: sizes.overall + count * sizes.features]
    for index in range(len(used)):
        used[index] = min(max(used[index], np.float32(-1)), np.float32(1))
    for place in range(count):
        source, target = used[sizes.overall + place * sizes.features :], sheets[features, place]
        for unit in range(sizes.features):
            target[unit] = source[unit]
    _layer(network, Layer.DIRECT.value, count, features, direct, LINEAR)
    _layer(network, Layer.EMBED.value, count, features, embedded, RELU)
    for block in range(sizes.attention):
        _attend(network, Layer.HIDDEN.value + sizes.depth + block * _PER_BLOCK, count)

    for pooling in range(2):
        for place in range(count):
            logits[place] = GAIN * sheets[direct, place, 1 + pooling]
        summary = sheets[pooled, 0, pooling * width :]
        _blend(network, count, signed(embedded), signed(0), width, summary)
    for unit in range(sizes.overall):
        sheets[pooled, 0, 2 * width + unit] = used[unit]
    _layer(network, Layer.CONTEXT.value, 1, pooled, hidden, RELU)
    _layer(network, Layer.MIX.value, 1, hidden, spare, LINEAR)

    for place in range(count):
        own, context, joined = sheets[embedded, place], sheets[spare, 0], sheets[hidden, place]
        for unit in range(width):
            joined[unit] = max(own[unit] + context[unit], np.float32(0))
    for depth in range(sizes.depth):
        _layer(network, Layer.HIDDEN.value + depth, count, hidden, spare, RELU)
        hidden, spare = spare, hidden
    _layer(network, Layer.SCORE.value, count, hidden, spare, LINEAR)
    for place in range(count):
        logit = GAIN * (sheets[direct, place, 0] + sheets[spare, place, 0])
        logits[place] = NEVER if _is_last_resort(network, place) else logit


@subroutine
def value(network: Network) -> float:
    """After `forward`: the critic's output."""
    _layer(network, Layer.CRITIC.value, 1, Sheet.POOLED.value, Sheet.FIRST.value, RELU)
    _layer(network, Layer.VALUE.value, 1, Sheet.FIRST.value, Sheet.SECOND.value, LINEAR)
    return float(network.sheets[Sheet.SECOND.value, 0, 0])
