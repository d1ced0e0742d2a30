"""Preparing a target for the adaptive model: each block's spectrum, and who is in its panel."""

from typing import Any

import numpy as np
from scipy import linalg

from ddrj_core.arrays import Floats, Ints
from ddrj_core.model import background
from ddrj_core.model.encoding import snp_columns
from ddrj_core.model.kinship import Standardised, decompose, kinship, snp_kinship
from ddrj_core.model.pilot import Pilot, run_pilot
from ddrj_core.model.rare import find_rare, prioritised
from ddrj_core.samplers import adaptive
from ddrj_core.samplers.adaptive import Precomputed
from ddrj_core.samplers.exchange import Rivals
from ddrj_core.samplers.jit import entry
from ddrj_core.samplers.products import row_products
from ddrj_core.samplers.simd import aligned_zeros, padded
from ddrj_core.samplers.spectrum import Spectrum
from ddrj_core.samplers.state import FIRST_TAU, ROI, SNP, Target
from ddrj_core.study.blocks import BLOCKS
from ddrj_core.study.study import Study

PANEL_MEMBERS = 512  # of each block
CORE, CYCLES = 24, 3
SCANNED = 3072  # at least so many outside it at each iteration,
_LONGEST_SCAN = 24  # and all within so many iterations
_MOST_ROTATED = 10**11  # multiplications
_PILOT_ITERATIONS = 300
_MOST_LEADS, _LEAD_MPPI = 100, 0.02
MOST_RIVALS, _RIVAL_MPPI = 128, 0.003
# An exchange costs about as much as rotating by a basis of this size. Small studies make fewer.
EXCHANGE_COST, _LONGEST_PERIOD = 2**20, 16


def _singles(rows: Floats) -> Floats:
    """Rows as the kernels take them."""
    out = aligned_zeros((len(rows), padded(rows.shape[1])), np.float32)
    out[:, : rows.shape[1]] = rows
    return out


def _standardised(target: Target, study: Study, space: int) -> Standardised:
    if space == ROI:
        return Standardised(target.rois[:, : study.n_subjects])
    return Standardised.of_snps(study.snps)


def _centred(target: Target, space: int, members: Ints) -> Floats:
    """The columns of these members of a block, a row a column, with a SNP's two side by side."""
    n = len(target.sign)
    if space == ROI:
        return target.rois[members, :n]
    fill = target.snp_fill[members]
    both = np.stack(snp_columns(target.counts[members, :n], fill), axis=1)
    return (both - fill[:, :, None]).reshape(-1, n)


def _basis(target: Target, study: Study, space: int) -> tuple[Floats, Floats]:
    """Uᵀ, and the D that are not 0. With few columns, U spans just those."""
    block = _standardised(target, study, space)
    p, n = block.shape
    if not p:
        return np.zeros((0, n)), np.zeros(0)
    if (1 + space) * p + len(target.fixed) >= n:
        return snp_kinship(study.snps) if space == SNP else kinship(block)
    columns = np.vstack([_centred(target, space, np.arange(p)), target.fixed])
    span = linalg.qr(columns.T, mode="economic", overwrite_a=True, check_finite=False)[0]
    within = block.rows(slice(None)) @ span
    vectors, eigenvalues = decompose(within.T @ within / p)
    return vectors @ span.T, eigenvalues


def _without_panel(target: Target, study: Study, space: int) -> Spectrum:
    block, (basis, eigenvalues) = _standardised(target, study, space), _basis(target, study, space)
    (p, n), rank = block.shape, len(eigenvalues)
    spread = np.outer(background.TAUS, np.pad(eigenvalues, (0, len(basis) - rank)))
    weights, to_effects = _singles(1 / (1 + spread)), np.zeros((0, n))
    if p <= n:
        to_effects = (block.rows(slice(None)) @ basis[:rank].T / (p * eigenvalues)) @ basis[:rank]
    return Spectrum(
        basis=_singles(basis),
        eigenvalues=np.ascontiguousarray(eigenvalues),
        taus=background.TAUS,
        log_prior=np.log(background.TAU_PRIOR) - 0.5 * np.log1p(spread).sum(axis=1),
        weights=weights,
        slabs=np.array([background.SLABS[term.name] for term in BLOCKS[space].terms]),
        fixed=_singles(target.fixed @ basis.T),
        to_effects=_singles(to_effects),
        panel=np.zeros(0, np.int64),
        core=0,
        cycles=1,
        place=np.full(len(target.rois) + len(target.counts), -1),
        columns=_singles(np.zeros((0, len(basis)))),
        squares=np.zeros((len(spread), 0, 3)),
        outside=np.zeros(0, np.int64),
        rough_squares=np.zeros((0, 3)),
        adjustments=np.ones((len(spread), 3)),
        scanned=1,
    )


def _rotated(target: Target, space: int, bare: Spectrum, members: Ints) -> Floats:
    return _singles(_centred(target, space, members) @ bare.basis[:, : len(target.sign)].T)


def _squares(columns: Floats, space: int, weights: Floats) -> Floats:
    """(rows of weights, members, 3) aa, ad and dd."""
    a, d = columns[:: 1 + space], columns[space :: 1 + space] * space
    return np.stack([weights.astype(float) @ (x * y).T for x, y in ((a, a), (a, d), (d, d))], 2)


def _rough_squares(target: Target, space: int, bare: Spectrum, rest: Ints, tau: int) -> Floats:
    if tau:
        parts = np.array_split(rest, 1 + len(rest) // 1024)
        weights = bare.weights[tau : tau + 1]
        rotated = (_rotated(target, space, bare, part) for part in parts)
        return np.concatenate([_squares(columns, space, weights)[0] for columns in rotated])
    if space == SNP:
        return target.snp_gram[rest]
    return np.outer(np.square(target.rois[rest]).sum(axis=1, dtype=float), [1, 0, 0])


def _with_panel(target: Target, space: int, bare: Spectrum, promise: Floats, tau: int) -> Spectrum:
    """Outside the panel, squares are found for the τ at this place, if that is quick."""
    order = np.argsort(-promise, kind="stable")
    members, rest = order[:PANEL_MEMBERS], np.sort(order[PANEL_MEMBERS:])
    columns = _rotated(target, space, bare, members)
    squares = _squares(columns, space, bare.weights)
    tau = tau if 0 < len(rest) * bare.basis.size <= _MOST_ROTATED else 0
    sums = squares.sum(axis=1) + 1e-12
    aa, _, dd = (sums / sums[tau]).T
    first, place = len(target.rois) * space, bare.place.copy()
    place[first + members] = np.arange(len(members))
    return bare._replace(
        panel=first + members,
        core=min(len(members), CORE),
        cycles=CYCLES,
        place=place,
        columns=columns,
        squares=squares,
        outside=first + rest,
        rough_squares=_rough_squares(target, space, bare, rest, tau),
        adjustments=np.column_stack([aa, np.minimum(aa, dd), dd]),
        scanned=max(SCANNED, len(rest) // _LONGEST_SCAN),
    )


def _association(target: Target, block: Standardised, bare: Spectrum) -> Floats:
    """Each variable's score with the outcome, beside the covariates and a middling background."""
    if not block.shape[0]:
        return np.zeros(0)
    rest = target.sign - np.linalg.lstsq(target.fixed.T, target.sign)[0] @ target.fixed
    basis, weights = bare.basis[:, : len(rest)], bare.weights[len(bare.taus) // 2]
    weighted = (weights[: len(basis)] * (basis @ rest.astype(np.float32))) @ basis
    parts = block.chunks("Ranking the variables")
    return np.concatenate([np.abs(block.rows(part) @ weighted) for part in parts])


def _with_proxies(block: Standardised, mppi: Floats) -> Floats:
    """The mppi, raised for variables that could stand in for a likely one."""
    leads = np.argsort(-mppi, kind="stable")[:_MOST_LEADS]
    leads = leads[mppi[leads] >= _LEAD_MPPI]
    theirs, promise = block.rows(leads).T / (block.shape[1] - 1), mppi.copy()
    for part in block.chunks("Finding linked variables") if len(leads) else ():
        likeness = np.square(np.square(np.square(block.rows(part) @ theirs)))
        promise[part] = np.maximum(promise[part], (likeness * mppi[leads]).max(axis=1))
    return promise


def _rivals(
    target: Target, space: int, spectrum: Spectrum, count: int, pilot: Pilot | None = None
) -> Rivals:
    """The panel's first `count`, with what the pilot found of their effects and of τ."""
    n, (width, grid) = len(target.sign), (len(spectrum.basis), spectrum.taus)
    variables, rows = spectrum.panel[:count], spectrum.columns[: count * (1 + space), :width]
    theta, tau = np.zeros(len(rows)), 0.0
    if pilot:
        columns = len(target.fixed) + variables[:, None] + np.r_[0, len(target.counts)][: 1 + space]
        theta, tau = pilot.coefficients[columns.ravel()], pilot.variances[FIRST_TAU + space]
    # Effects are on the scale of all that they leave unexplained, which grows with τ.
    thetas = np.outer(np.sqrt((1 + grid) / (1 + tau)), theta)
    # The mean of the probit's information, about 0.637 exp(−0.363 η²), over a normal predictor.
    curvature = 0.637 / np.sqrt(1 + 0.727 * (grid + np.square(thetas @ rows).sum(axis=1) / n))
    eigenvalues = np.pad(spectrum.eigenvalues, (0, width - len(spectrum.eigenvalues)))
    smoothed = aligned_zeros((len(grid), len(rows), padded(n)), np.float32)
    gram = np.zeros((len(grid), len(rows), len(rows)), np.float32)
    for j, w in enumerate(curvature if count else ()):
        left = (1 / (1 + w * grid[j] * eigenvalues)).astype(np.float32)
        np.matmul(rows * left, spectrum.basis, out=smoothed[j])
        half = rows * np.sqrt(float(w) * left)
        gram[j] = half @ half.T
    usual = np.einsum("tr,trn->tn", thetas.astype(np.float32), smoothed).astype(float)
    period = min(_LONGEST_PERIOD, 1 + EXCHANGE_COST // max(1, n * width))
    return Rivals(variables, curvature, smoothed, gram, usual, period)


def without_panels(target: Target, study: Study) -> Precomputed:
    """For samplers that choose variables given the background."""
    rois, snps = (_without_panel(target, study, space) for space in (ROI, SNP))
    nobody = _rivals(target, ROI, rois, 0), _rivals(target, SNP, snps, 0)
    return Precomputed((rois, snps), find_rare(target), nobody)


def with_panels(target: Target, study: Study) -> Precomputed:
    """For DDRJ+, with the help of a pilot."""
    (bare, rare, nobody), spaces = without_panels(target, study), (ROI, SNP)
    blocks = [_standardised(target, study, space) for space in spaces]

    def arranged(promise: list[Floats], snp_mppi: Floats, taus: Floats) -> Precomputed:
        places = np.searchsorted(background.TAUS, taus)
        rois, snps = (_with_panel(target, s, bare[s], promise[s], places[s]) for s in spaces)
        return Precomputed((rois, snps), prioritised(target, rare, snp_mppi, free=0), nobody)

    scores = [_association(target, blocks[space], bare[space]) for space in spaces]
    first = arranged(scores, np.zeros(len(target.counts)), np.zeros(2))
    pilot = run_pilot(adaptive.run_plus, target, first, _PILOT_ITERATIONS, _PILOT_ITERATIONS // 5)
    mppi = np.split(pilot.mppi, [len(target.rois)])
    promise = [
        _with_proxies(blocks[space], mppi[space])
        + 1e-9 * scores[space] / scores[space].max(initial=1)
        for space in spaces
    ]
    final = arranged(promise, mppi[SNP], pilot.variances[FIRST_TAU:])
    counts = [min((own >= _RIVAL_MPPI).sum(), MOST_RIVALS, PANEL_MEMBERS) for own in promise]
    rois, snps = (_rivals(target, s, final.spectra[s], counts[s], pilot) for s in spaces)
    return final._replace(rivals=(rois, snps))


@entry
def _each_row(matrix: Floats, vectors: Floats, out: Floats) -> None:
    """out = vectors × matrixᵀ. Unlike BLAS, this rounds a row alike however many there are."""
    for row in range(len(vectors)):
        row_products(matrix, vectors[row], out[row])


def stored_backgrounds(target: Target, precomputed: Any, backgrounds: Floats) -> Floats:
    """(rows, values) from (rows, blocks, padded n), in the form that `background_widths` says."""
    n, parts = len(target.sign), [np.zeros((len(backgrounds), 0), np.float32)]
    for space, size in enumerate((len(target.rois), len(target.counts)) if target.centred else ()):
        own = np.ascontiguousarray(backgrounds[:, space])
        parts.append(own[:, :n] if size > n else np.empty((len(own), size), np.float32))
        if size <= n:
            _each_row(precomputed.spectra[space].to_effects, own, parts[-1])
    return np.hstack(parts)
