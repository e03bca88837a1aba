"""The candidate network's gradient in compiled code. On a CPU torch takes several times as long."""

from typing import NamedTuple

import numpy as np

from dispatchgym.agents.networks import compiled as net
from dispatchgym.agents.networks.compiled import LINEAR, Network, Sheet, rows_of
from dispatchgym.agents.networks.matrices import (
    Product,
    add_scaled,
    aligned_zeros,
    assign,
    multiply,
)
from dispatchgym.agents.networks.shape import GAIN, HEAD
from dispatchgym.envs.core.compiling import inlined, signed, subroutine
from dispatchgym.envs.core.records import Array


class Slopes(NamedTuple):
    """The loss's derivatives by a network's weights and sheets, laid out like them."""

    matrix: Array
    sheets: Array
    outputs: Array  # for each state: by its value, and then by its candidates' logits
    transposed: Array  # each layer's weights with a row for each output, then zeros


def new_slopes(network: Network, candidates: int) -> Slopes:
    return Slopes(
        aligned_zeros(*network.matrix.shape),
        aligned_zeros(*network.sheets.shape),
        aligned_zeros(len(network.starts) - 1, 1 + candidates),
        aligned_zeros(len(network.layers), network.matrix.shape[1] + 1, network.sheets.shape[2]),
    )


@subroutine
def transpose(network: Network, slopes: Slopes) -> None:
    """To be called whenever the weights have changed."""
    for index, layer in enumerate(network.layers):
        for unit in range(layer.inputs):
            for output in range(layer.outputs):
                slopes.transposed[index, output, unit] = network.matrix[layer.first + unit, output]


@inlined
def _through_relu(slope: Array, output: Array, count: int) -> None:
    for unit in range(count):
        slope[unit] = slope[unit] if output[unit] > 0 else np.float32(0)


@subroutine
def _to_weights(network: Network, slopes: Slopes, index: int, rows: int) -> None:
    layer, own = network.layers[index], slopes.sheets[index]
    bias, weights = slopes.matrix[layer.bias], slopes.matrix[layer.first :]
    for row in range(rows):
        if layer.least == 0:
            _through_relu(own[row], network.sheets[index, row], layer.outputs)
        add_scaled(bias, 1, own[row], layer.outputs)
    sizes = Product(layer.inputs, rows, layer.outputs, signed(1), LINEAR)
    multiply(network.sheets[layer.source].T, own, weights, weights, sizes)


@subroutine
def _to_source(network: Network, slopes: Slopes, index: int, rows: int, adds: int) -> None:
    """Also to the weights. `adds` is 1 if the source has a slope from elsewhere already."""
    _to_weights(network, slopes, index, rows)
    layer, transposed = network.layers[index], slopes.transposed[index]
    source = slopes.sheets[layer.source]
    start = source if adds else transposed[len(transposed) - 1 :]
    sizes = Product(rows, layer.outputs, layer.inputs, adds, LINEAR)
    multiply(slopes.sheets[index], transposed, start, source, sizes)


@subroutine
def _unblend(
    network: Network, slopes: Slopes, slope: Array, sheet: int, rows: range, column: int
) -> None:
    """Pass a blend's slope to its source, and turn `scores` from shares to their logits' slopes."""
    shares, spare, mean = network.scores, slopes.sheets[Sheet.FEATURES.value], 0.0
    for row in rows:
        source, total = network.sheets[sheet, row, column:], np.float32(0)
        for unit in range(len(slope)):
            total += slope[unit] * source[unit]
        spare[row, 0] = total
        mean += shares[row] * total
        add_scaled(slopes.sheets[sheet, row, column:], shares[row], slope, len(slope))
    for row in rows:
        shares[row] *= spare[row, 0] - mean


@subroutine
def _unattend(network: Network, slopes: Slopes, block: int, states: int) -> None:
    own, sheets, width = slopes.sheets, network.sheets, network.sizes[0].width
    queries, total = net.first_of_block(network, block), network.starts[states]
    keys, values, merged = queries + 1, queries + 2, queries + 3
    _to_source(network, slopes, merged, total, signed(0))
    for row in range(total):
        assign(own[network.layers[queries].source, row], 1, own[merged, row], width)
        for layer in range(queries, merged):
            assign(own[layer, row], 0, sheets[layer, row], width)
    for state in range(states):
        rows = rows_of(network, state)
        for row in rows:
            for head in range(0, width, HEAD):
                net.attention_shares(network, rows, queries, row, head)
                found = own[Sheet.FOUND.value - block, row, head : head + HEAD]
                _unblend(network, slopes, found, values, rows, head)
                for other in rows:
                    slope = network.scores[other] / HEAD**0.5
                    add_scaled(own[queries, row, head:], slope, sheets[keys, other, head:], HEAD)
                    add_scaled(own[keys, other, head:], slope, sheets[queries, row, head:], HEAD)
    for layer in range(queries, merged):
        _to_source(network, slopes, layer, total, signed(1))


@subroutine
def backward(network: Network, slopes: Slopes, states: int) -> None:
    """After `forward` and `criticise`: add the weights' slopes, from those of the outputs."""
    sizes, own, outputs, anew = network.sizes[0], slopes.sheets, slopes.outputs, signed(0)
    width, total = sizes.width, network.starts[states]
    for state in range(states):
        own[Sheet.VALUE.value, state, 0] = outputs[state, 0]
        for place, row in enumerate(rows_of(network, state)):
            slope = GAIN * outputs[state, 1 + place]
            own[Sheet.SCORE.value, row, 0] = own[Sheet.DIRECT.value, row, 0] = slope
    _to_source(network, slopes, signed(Sheet.VALUE.value), states, anew)
    _to_weights(network, slopes, signed(Sheet.CRITIC.value), states)  # the critic only reads
    _to_source(network, slopes, signed(Sheet.SCORE.value), total, anew)
    for depth in range(sizes.depth - 1, -1, -1):
        _to_source(network, slopes, Sheet.HIDDEN.value + depth, total, anew)
    for state in range(states):
        context = own[Sheet.MIX.value, state]
        assign(context, 0, network.sheets[Sheet.MIX.value, state], width)
        for row in rows_of(network, state):
            joined = own[Sheet.JOINED.value, row]
            _through_relu(joined, network.sheets[Sheet.JOINED.value, row], width)
            assign(own[sizes.embedded, row], 1, joined, width)
            add_scaled(context, 1, joined, width)
    _to_source(network, slopes, signed(Sheet.MIX.value), states, anew)
    _to_source(network, slopes, signed(Sheet.CONTEXT.value), states, anew)
    for state in range(states):
        rows = rows_of(network, state)
        for pooling in range(2):
            net.pooling_shares(network, rows.start, rows.stop, pooling)
            summary = own[Sheet.POOLED.value, state, pooling * width : (pooling + 1) * width]
            _unblend(network, slopes, summary, sizes.embedded, rows, anew)
            for row in rows:
                own[Sheet.DIRECT.value, row, 1 + pooling] = GAIN * network.scores[row]
    for block in range(sizes.attention - 1, -1, -1):
        _unattend(network, slopes, block, states)
    _to_weights(network, slopes, signed(Sheet.EMBED.value), total)
    _to_weights(network, slopes, signed(Sheet.DIRECT.value), total)
