"""Peaks whose measures are known from mathematics."""

import numpy as np

ROOT_TWO_PI = np.sqrt(2 * np.pi)


def seconds(duration_s, rate_hz=10):
    return np.arange(round(duration_s * rate_hz)) / rate_hz


def gaussian(time_s, centre, sigma, height):
    return height * np.exp(-0.5 * ((time_s - centre) / sigma) ** 2)


def gaussian_area(sigma, height):
    return height * sigma * ROOT_TWO_PI


def noise(time_s, seed=0):
    return np.random.default_rng(seed).normal(size=len(time_s))
