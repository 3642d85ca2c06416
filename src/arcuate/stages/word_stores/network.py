"""The network and its measures: Friston et al. 1991, equations 2 to 6."""

import numpy as np

from arcuate.core.arrays import Floats, generator
from arcuate.stages.word_stores.settings import WordStoreNetwork


def connections(network: WordStoreNetwork) -> Floats:
    """The Gaussian autocorrelation matrix C of units on a line: units × units, with 1 on the diagonal."""
    to_sd = {"sd": 1.0, "fwhm": 1 / np.sqrt(8 * np.log(2)), "fraction": network.units}
    position, sd_units = np.arange(network.units), network.width * to_sd[network.width_is]
    return np.asarray(np.exp(-0.5 * (np.subtract.outer(position, position) / sd_units) ** 2))


def stored_words(network: WordStoreNetwork) -> Floats:
    """Unit eigenvectors of C as columns, strongest first. Each starts positive unless it is flipped."""
    # Removing the diagonal changes no eigenvector, and keeps those of a narrow Gaussian distinct.
    words = np.linalg.eigh(connections(network) - np.eye(network.units))[1][:, ::-1]
    signs = np.where(words[0] < 0, -1.0, 1.0)
    signs[[word - 1 for word in network.flip_words]] *= -1
    return np.asarray(words * signs)


def extrinsic_input(network: WordStoreNetwork, words: Floats) -> Floats:
    """The pattern E: one stored word, scaled."""
    word = words[:, network.input_word - 1]
    return word * network.input_scale / (word.std(ddof=1) if network.input_scale_is == "sd" else 1.0)


def draw_noise(network: WordStoreNetwork, seed: int, repeats: int) -> Floats:
    """Updates × repeats × units. A repeat's noise does not depend on how many there are."""
    shape = (network.updates, network.units)
    noise = np.stack([generator(seed, "word store", i).standard_normal(shape) for i in range(repeats)], 1)
    return network.noise_sd * (
        noise if network.noise == "redrawn" else np.broadcast_to(noise[0], noise.shape)
    )


def settle(
    network: WordStoreNetwork, start: Floats, modulation: float, pattern: Floats, noise: Floats
) -> Floats:
    """End states (repeats × units) after one update for each draw of noise (equations 2 to 4)."""
    # 2 / (1 + exp(−x)) − 1 is tanh(x / 2).
    feedback = (1 - modulation) / 2 * connections(network)
    steady = (modulation * pattern + network.bias) / 2
    state = np.broadcast_to(start, noise.shape[1:])
    for draw in noise:
        state = np.tanh(state @ feedback + steady + modulation / 2 * draw)
    return state


def prominence(states: Floats, words: Floats) -> Floats:
    """Each word's prominence (equation 5), scaled to sum to 1. A silent state favours no word.

    `states` is … × units and `words` is units × words. The result is … × words.
    """
    raw = np.abs(states @ words) + np.finfo(float).tiny
    return np.asarray(raw / raw.sum(axis=-1, keepdims=True))


def entropy(shares: Floats) -> Floats:
    """Information entropy S in nats (equation 6), of prominences whose last axis is the words."""
    return np.asarray(-(shares * np.log(shares)).sum(axis=-1))


def metabolic_rate(states: Floats) -> Floats:
    """R: the standard deviation of activity over the last axis, which is the units."""
    return np.asarray(states.std(axis=-1, ddof=1))


def feedback_gain(network: WordStoreNetwork) -> float:
    """The most that an update can stretch a difference of states. Below 1 there is one attractor."""
    return float(np.linalg.eigvalsh(connections(network))[-1] / 2)
