"""A weighted polynomial fit, and how uncertain its value is."""

import numpy as np
from msgspec import Struct

from core_ext.errors import InputError
from core_ext.quantitation.piecewise import Piece
from core_ext.trace import Floats

_LEAST_SINGULAR_VALUE = 1e-11


class PolynomialFit(Struct, frozen=True):
    piece: Piece
    powers: range
    # Times its own transpose, the coefficients' covariance for a variance of 1 at weight 1.
    spread: Floats

    def leverage(self, u: float) -> float:
        """The variance of the fitted value, on that scale."""
        t = (u - self.piece.centre) / self.piece.width
        return self._variance([t**power for power in self.powers])

    def slope_leverage(self, u: float) -> float:
        t = (u - self.piece.centre) / self.piece.width
        terms = [power * t ** max(power - 1, 0) / self.piece.width for power in self.powers]
        return self._variance(terms)

    def _variance(self, terms: list[float]) -> float:
        projected = np.array(terms) @ self.spread
        return float(projected @ projected)

    @property
    def coefficients(self) -> tuple[float, ...]:
        """Of the powers of u itself, lowest first."""
        piece, polynomial = self.piece, np.polynomial.Polynomial
        plain = polynomial(piece.coefficients)(polynomial([-piece.centre, 1]) / piece.width).coef
        return tuple(np.pad(plain, (0, len(piece.coefficients) - len(plain))).tolist())


def fitted(
    u: Floats, v: Floats, weights: Floats, variances: Floats, powers: range
) -> PolynomialFit:
    """By the singular values of a centred, scaled design. Normal equations would lose digits.

    `variances` are those of the points, up to a common factor.
    """
    centre = float(u.min() + u.max()) / 2 if 0 in powers else 0.0
    width = float(np.abs(u - centre).max())
    roots = np.sqrt(weights / weights.max())
    design = roots[:, None] * ((u - centre) / width)[:, None] ** np.array(powers)
    norms = np.linalg.norm(design, axis=0)
    left, singular, right = np.linalg.svd(design / norms, full_matrices=False)
    if singular[-1] < _LEAST_SINGULAR_VALUE * singular[0]:
        raise InputError("the levels lie too close together for this fit")
    solver = ((right.T / singular) @ left.T) * roots / norms[:, None]
    coefficients = solver @ v
    # One step of refinement, for the low end of a range of many decades.
    coefficients += solver @ (v - (design / np.where(roots, roots, 1)[:, None]) @ coefficients)
    piece = Piece(centre, width, (*[0.0] * powers.start, *coefficients.tolist()))
    spread = np.linalg.qr((solver * np.sqrt(variances)).T).R.T
    return PolynomialFit(piece, powers, spread)
