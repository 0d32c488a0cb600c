"""Logistic regression, with or without a small hidden layer beside it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import helper, in_place

_HIDDEN = 31  # with the linear unit, a whole number of vector registers
_BATCH = 128
_LEARNING_RATE = 0.01
_PENALTY = 20.0
_NOISE, _FEW_ROWS = 0.4, 10_000  # with more rows, less noise and penalty are needed
_ROWS_AT_ONCE = 256
_FEATURES_AT_ONCE = 4


class Network(NamedTuple):
    """Units ``features @ weights + bias``. Unit 0 is linear and the others are rectified."""

    weights: Array
    bias: Array
    output: Array  # each unit's weight in the log-odds


def linear(weights: Array, bias: float) -> Network:
    """The network with no hidden layer."""
    column = np.array(weights, np.float32).reshape(-1, 1)
    return Network(column, np.array([bias], np.float32), np.ones(1, np.float32))


def train_logistic(features: Array, positive: Array, prior: Array) -> Network:
    """Newton's method under a unit normal prior around ``prior``, whose last entry is the bias."""
    rows = np.column_stack([features, np.ones(len(features))])
    weights = prior.astype(np.float64)
    # No label's curvature exceeds 1/4, so steps by this bound climb without a line search.
    inverse_curvature = np.linalg.inv(rows.T @ rows / 4 + np.eye(len(prior)))
    for _ in range(200):
        slope = rows.T @ (positive - sigmoid(rows @ weights)) - (weights - prior)
        weights += inverse_curvature @ slope
    return linear(weights[:-1], weights[-1])


def train_network(
    features: Array,
    positive: Array,
    random: np.random.Generator,
    steps: int = 2000,
    correlated: int = 0,
    size: float | None = None,
) -> Network:
    """A fixed number of Adam steps, so that the time does not grow with the sample.

    The first ``correlated`` features get noise, so that the network relies on no single one. If
    the rows are not independent, ``size`` is their effective number.
    """
    mean, spread = features.mean(axis=0, dtype=np.float64), features.std(axis=0, dtype=np.float64)
    # A feature that never varied gets no weight, and one that rarely did gets a modest one.
    scale = np.where(spread > 1e-6, 1 / np.maximum(spread, 0.05), 0)
    rows = np.ascontiguousarray((features - mean.astype(np.float32)) * scale.astype(np.float32))

    size = size or len(rows)
    noise = np.float32(_NOISE * np.sqrt(12 * min(1, _FEW_ROWS / size))) * (scale > 0)
    noise[correlated:] = 0
    penalty = _PENALTY * min(2, max(1, _FEW_ROWS / 3 / size)) / size
    network = _untrained(rows.shape[1], float(positive.mean()), random)
    means, squares = ([np.zeros_like(part) for part in network] for _ in range(2))
    for step in range(steps):
        batch = random.integers(0, len(rows), _BATCH)
        noisy = rows[batch] + noise * (random.random((_BATCH, len(noise)), np.float32) - 0.5)
        slopes = _slopes(network, noisy, positive[batch], penalty)
        rate = _LEARNING_RATE * (1 - step / steps) * (1 - 0.99 ** (step + 1)) ** 0.5
        for part, slope, average, square in zip(network, slopes, means, squares, strict=True):
            average += 0.1 * (slope - average)
            square += 0.01 * (slope * slope - square)
            part -= rate * average / (np.sqrt(square) + 1e-8)
            part[np.abs(part) < 1e-12] = 0  # dead units decay to subnormal numbers, which are slow

    weights = network.weights * scale[:, None]
    bias = network.bias - mean @ weights
    return Network(weights.astype(np.float32), bias.astype(np.float32), network.output)


def sigmoid(log_odds: Array) -> Array:
    """The logistic function."""
    return 1 / (1 + np.exp(-np.clip(log_odds, -30, 30)))


def _untrained(features: int, base_rate: float, random: np.random.Generator) -> Network:
    weights = random.normal(0, 0.5 / np.sqrt(features), (features, 1 + _HIDDEN))
    bias, output = np.zeros(1 + _HIDDEN), random.normal(0, 0.1, 1 + _HIDDEN)
    weights[:, 0], bias[0], output[0] = 0, np.log(base_rate / (1 - base_rate)), 1
    return Network(*(part.astype(np.float32) for part in (weights, bias, output)))


def _slopes(network: Network, rows: Array, positive: Array, penalty: float) -> Network:
    """The gradient of the mean log loss plus the weight penalty."""
    units = rows @ network.weights + network.bias
    active = units > 0
    active[:, 0] = True
    units *= active
    error = (sigmoid(units @ network.output) - positive) / len(rows)
    unit_error = error[:, None] * network.output * active
    output = error @ units + penalty * network.output
    output[0] = 0
    return Network(rows.T @ unit_error + penalty * network.weights, unit_error.sum(axis=0), output)


def network_log_odds(network: Network, features: Array) -> Array:
    """Summed in a fixed order, since a matrix product rounds a row differently in each batch."""
    columns, log_odds = np.ascontiguousarray(features.T), np.zeros(len(features))
    spare = -len(columns) % _FEATURES_AT_ONCE
    tile = np.zeros((len(columns) + spare, _ROWS_AT_ONCE), np.float32)
    weights = np.zeros((len(network.bias), len(tile)), np.float32)
    weights[:, : len(columns)] = network.weights.T
    value = np.empty(_ROWS_AT_ONCE, np.float32)
    _add_units(weights, network.bias.copy(), network.output.copy(), columns, tile, value, log_odds)
    return log_odds


@in_place
def _add_units(
    weights: Array,
    bias: Array,
    output: Array,
    columns: Array,
    tile: Array,
    value: Array,
    log_odds: Array,
) -> None:
    for first in range(0, len(log_odds), _ROWS_AT_ONCE):
        total = log_odds[first : first + _ROWS_AT_ONCE]
        for feature in range(len(columns)):
            column = columns[feature, first:]
            for row in range(len(total)):
                tile[feature, row] = column[row]
        for unit in range(len(weights)):
            _weigh(tile, weights[unit], bias[unit], value)
            least, weight = np.float32(0 if unit else -np.inf), output[unit]
            for row in range(len(total)):
                total[row] += max(value[row], least) * weight


@helper
def _weigh(tile: Array, weights: Array, bias: float, value: Array) -> None:
    for row in range(len(value)):
        value[row] = bias
    for group in range(len(tile) // _FEATURES_AT_ONCE):
        first = group * _FEATURES_AT_ONCE
        a, b, c, d = tile[first], tile[first + 1], tile[first + 2], tile[first + 3]
        of_a, of_b, of_c, of_d = weights[first : first + _FEATURES_AT_ONCE]
        for row in range(len(value)):
            value[row] = value[row] + a[row] * of_a + b[row] * of_b + c[row] * of_c + d[row] * of_d
