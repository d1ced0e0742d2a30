"""Preparing a target for the adaptive model: each block's spectrum, and who is in its panel."""

from typing import Any

import numpy as np
from scipy import linalg

from ddrj_core.arrays import Floats, Ints
from ddrj_core.model import background
from ddrj_core.model.background import Standardised
from ddrj_core.model.encoding import snp_columns
from ddrj_core.model.rare import find_rare, prioritised
from ddrj_core.samplers import adaptive
from ddrj_core.samplers.adaptive import Precomputed
from ddrj_core.samplers.driver import start_chain
from ddrj_core.samplers.jit import entry
from ddrj_core.samplers.products import row_products
from ddrj_core.samplers.rng import new_stream
from ddrj_core.samplers.simd import aligned_zeros, padded
from ddrj_core.samplers.spectrum import Spectrum
from ddrj_core.samplers.state import ROI, SNP, Target, empty_buffer, empty_state
from ddrj_core.study.blocks import BLOCKS

PANEL_MEMBERS = 1024  # of each block
CORE, CYCLES = 24, 3
SCANNED = 1024  # at least so many outside it at each iteration,
_LONGEST_SCAN = 64  # and all within so many iterations
_PILOT_ITERATIONS = 300
_MOST_LEADS, _LEAD_MPPI = 100, 0.02


def _singles(rows: Floats) -> Floats:
    """Rows as the kernels take them."""
    out = aligned_zeros((len(rows), padded(rows.shape[1])), np.float32)
    out[:, : rows.shape[1]] = rows
    return out


def _standardised(target: Target, space: int) -> Standardised:
    (q, n), g, m = target.fixed.shape, len(target.rois), len(target.counts)
    if space == ROI:
        return Standardised(target.rois[:, :n])
    return Standardised(target.counts[:, :n], target.snp_fill, target.unit[q + g :][:m] ** -0.5)


def _centred(target: Target, space: int, members: Ints) -> Floats:
    """The columns of these members of a block, a row a column, with a SNP's two side by side."""
    n = len(target.sign)
    if space == ROI:
        return target.rois[members, :n]
    fill = target.snp_fill[members]
    both = np.stack(snp_columns(target.counts[members, :n], fill), axis=1)
    return (both - fill[:, :, None]).reshape(-1, n)


def _basis(target: Target, space: int) -> tuple[Floats, Floats]:
    """Uᵀ, and the D that are not 0. With few columns, U spans just those."""
    block = _standardised(target, space)
    p, n = block.shape
    if not p:
        return np.zeros((0, n)), np.zeros(0)
    if (1 + space) * p + len(target.fixed) >= n:
        return background.decompose(background.kinship(block))
    columns = np.vstack([_centred(target, space, np.arange(p)), target.fixed])
    span = linalg.qr(columns.T, mode="economic", overwrite_a=True, check_finite=False)[0]
    within = block.rows(slice(None)) @ span
    vectors, eigenvalues = background.decompose(within.T @ within / p)
    return vectors @ span.T, eigenvalues


def _without_panel(target: Target, space: int) -> Spectrum:
    block, (basis, eigenvalues) = _standardised(target, space), _basis(target, space)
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
        plain_squares=np.zeros((0, 3)),
        usual_weight=weights[:, :rank] @ eigenvalues / max(eigenvalues.sum(), 1e-12),
        scanned=1,
    )


def _with_panel(target: Target, space: int, bare: Spectrum, promise: Floats) -> Spectrum:
    order, n = np.argsort(-promise, kind="stable"), len(target.sign)
    members, rest = order[:PANEL_MEMBERS], np.sort(order[PANEL_MEMBERS:])
    columns = _singles(_centred(target, space, members) @ bare.basis[:, :n].T)
    a, d = columns[:: 1 + space], columns[space :: 1 + space] * space
    squares = [bare.weights.astype(float) @ (x * y).T for x, y in ((a, a), (a, d), (d, d))]
    plain = target.snp_gram[rest] if space == SNP else np.zeros((len(rest), 3))
    if space == ROI:
        plain[:, 0] = (target.rois[rest] ** 2).sum(axis=1)
    first, place = len(target.rois) * space, bare.place.copy()
    place[first + members] = np.arange(len(members))
    return bare._replace(
        panel=first + members,
        core=min(len(members), CORE),
        cycles=CYCLES,
        place=place,
        columns=columns,
        squares=np.stack(squares, axis=2),
        outside=first + rest,
        plain_squares=plain,
        scanned=max(SCANNED, len(rest) // _LONGEST_SCAN),
    )


def _association(target: Target, space: int, bare: Spectrum) -> Floats:
    """Each variable's score with the outcome, beside the covariates and a middling background."""
    block, n = _standardised(target, space), len(target.sign)
    if not block.shape[0]:
        return np.zeros(0)
    rest = target.sign - np.linalg.lstsq(target.fixed.T, target.sign)[0] @ target.fixed
    basis, weights = bare.basis[:, :n], bare.weights[len(bare.taus) // 2, : len(bare.basis)]
    weighted = (weights * (basis @ rest.astype(np.float32))) @ basis
    return np.concatenate([np.abs(block.rows(part) @ weighted) for part in block.chunks()])


def _with_proxies(block: Standardised, mppi: Floats) -> Floats:
    """The mppi, raised for variables that could stand in for a likely one."""
    leads = np.argsort(-mppi, kind="stable")[:_MOST_LEADS]
    leads = leads[mppi[leads] >= _LEAD_MPPI]
    theirs, promise = block.rows(leads).T / (block.shape[1] - 1), mppi.copy()
    for part in block.chunks() if len(leads) else ():
        likeness = np.square(block.rows(part) @ theirs) ** 4
        promise[part] = np.maximum(promise[part], (likeness * mppi[leads]).max(axis=1))
    return promise


def without_panels(target: Target) -> Precomputed:
    """For samplers that choose variables given the background."""
    return Precomputed(
        (_without_panel(target, ROI), _without_panel(target, SNP)), find_rare(target)
    )


def with_panels(target: Target) -> Precomputed:
    """For DDRJ+. A short pilot chain finds which variables deserve the most effort.

    That is over before any chain starts, and affects only the speed of mixing.
    """
    bare, rare = without_panels(target)

    def arranged(promise: list[Floats], snp_mppi: Floats) -> Precomputed:
        spectra = (
            _with_panel(target, ROI, bare[ROI], promise[ROI]),
            _with_panel(target, SNP, bare[SNP], promise[SNP]),
        )
        return Precomputed(spectra, prioritised(target, rare, snp_mppi, free=0))

    scores = [_association(target, space, bare[space]) for space in (ROI, SNP)]
    first = arranged(scores, np.zeros(len(target.counts)))
    state = empty_state(target, new_stream(np.random.SeedSequence(0)))
    start_chain(target, state, np.zeros(0, np.int64))
    length, burn_in = _PILOT_ITERATIONS, _PILOT_ITERATIONS // 5
    adaptive.run_plus(target, first, state, empty_buffer(state), (length, burn_in, length))
    mppi = np.split(state.tally.sum(axis=0) / (length - burn_in), [len(target.rois)])
    return arranged(
        [
            _with_proxies(_standardised(target, space), mppi[space])
            + 1e-9 * scores[space] / scores[space].max(initial=1)
            for space in (ROI, SNP)
        ],
        mppi[SNP],
    )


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
