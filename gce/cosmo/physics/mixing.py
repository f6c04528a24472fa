"""Metal diffusion. It is slow beside the shortest steps, so it acts an interval apart, and in thin gas more rarely."""

import numpy as np

from gce.arrays import Array, Floats
from gce.chemistry.diffusion import Copies, Diffusion
from gce.cosmo import kicks
from gce.cosmo.background import TICKS
from gce.cosmo.step import Moment, Piece, Step
from gce.dynamics import neighbours
from gce.dynamics.borrowing import Loan
from gce.dynamics.fitting import fitted_to_cells
from gce.dynamics.growing import room_for_cells
from gce.dynamics.sph import no_gas
from gce.machine.ranks import Ranks

_CYCLES = 4
# Gas counts as thin, and diffuses once in this many global steps, if D Δτ over them is under this share of h².
_THIN_STEPS, _THIN_SHARE = 8, 0.005


class Mixing(Piece):
    def __init__(self, step: Step) -> None:
        compositions, duration = step.state.baryons.composition, step.end_time - step.clock.time[-1]
        self.step, self._is_uniform = step, not step.has_stars and _are_alike(compositions, step.state.ranks)
        self._interval = kicks.power_of_two_below(TICKS * step.physics.diffusion_interval / duration)
        self._thin_gas_is_due = (step.state.step + 1) % _THIN_STEPS == 0

    def interact(self, now: Moment) -> None:
        step, state, physics, span = self.step, self.step.state, self.step.physics, self.step.clock.span
        is_due = (
            (physics.diffusivity or physics.shear_diffusion)
            and now.tick
            and not now.tick % self._interval
            and step.gas_is_active
        )
        if not is_due or (self._is_uniform and not state.ranks.any(state.produced.any())):
            return
        ticks = np.maximum(now.tick - state.bodies.begin[: state.baryon_count], self._interval)
        varying, constant = None, physics.diffusivity
        if physics.shear_diffusion:
            # D = C |S| (h/2)² (Shen, Wadsley & Stinson 2010, whose kernel ends at twice its smoothing length).
            varying, constant = constant + physics.shear_diffusion / 4 * state.gas.shear * state.gas.smoothing**2, 1.0
        spans, taking_part = constant * span / TICKS * ticks, step.agenda.active[: state.baryon_count]
        if physics.diffusion_interval > 0:
            coefficient = constant if varying is None else varying
            is_thin = _THIN_SHARE * state.gas.smoothing**2 > coefficient * span * _THIN_STEPS
            spans[is_thin] = constant * (state.undiffused + span)
            taking_part = taking_part & (~is_thin | (now.tick == TICKS and self._thin_gas_is_due))
        if step.loan:
            self._diffuse_across_ranks(step.loan, taking_part, spans, varying)
        else:
            tree = step.trees["gas"].tree
            lists = neighbours.lists_of(tree, step.gas_groups, taking_part, True, step.team)
            pairs = tree, lists, state.bodies.mass, state.gas, spans
            Diffusion(*pairs, _CYCLES, step.team, varying, physics.scheme.wendland).apply(state.baryons.composition)
        step.timed("diffusion")

    def _diffuse_across_ranks(self, loan: Loan, taking_part: Array, spans: Floats, varying: Floats | None) -> None:
        """In a tree of those that take part: this rank's, and those among the neighbours that it has borrowed."""
        step, state, gas, team = self.step, self.step.state, self.step.trees["gas"], self.step.team
        slots = gas.slot_of[own := step.baryons[taking_part[step.baryons]]]
        is_gas = (slots >= 0) & (gas.tree.weight[slots] > 0)
        own, slots, lent = own[is_gas], slots[is_gas], gas.tree.order[loan.lent]
        post = state.ranks.post(np.repeat(np.arange(state.ranks.count), loan.post.sent)[taking_part[lent]])
        copies = Copies(len(own), post, np.searchsorted(own, lent[taking_part[lent]]))
        values = np.zeros((len(own) + int(post.received.sum()), 9))
        values[: len(own), :3], values[: len(own), 3] = gas.tree.cells[:, slots].T, gas.tree.reach[slots]
        by_particle = state.bodies.mass, state.gas.grad_h, state.gas.density, spans
        for column, array in enumerate((*by_particle, spans if varying is None else varying), 4):
            values[: len(own), column] = array[own]
        copies.refresh(values)
        reaches, masses, grad_h, density, times, coefficients = values[:, 3:].T.copy()
        cells, within = room_for_cells(len(values)), (gas.tree.origin, gas.tree.unit)
        cells[:3, : len(values)] = values[:, :3].T
        tree = fitted_to_cells(cells, within, masses, reaches, neighbours.GROUP_SIZE, team)
        lists = neighbours.lists_of(tree, neighbours.all_groups(tree), np.ones(len(values), np.bool_), True, team)
        pairs = tree, lists, masses, no_gas(0)._replace(grad_h=grad_h, density=density), times
        options = None if varying is None else coefficients, step.physics.scheme.wendland, copies
        compositions = np.empty((len(values), state.baryons.composition.shape[1]))
        state.baryons.composition.take(own, axis=0, out=compositions[: len(own)], mode="clip")
        Diffusion(*pairs, _CYCLES, team, *options).apply(compositions)
        state.baryons.composition[own] = compositions[: len(own)]

    def close(self, now: Moment) -> None:
        if now.tick == TICKS:
            state = self.step.state
            state.undiffused = 0.0 if self._thin_gas_is_due else state.undiffused + self.step.clock.span


def _are_alike(compositions: Floats, ranks: Ranks) -> bool:
    first = np.concatenate(ranks.collected(compositions[:1]))[:1]
    return not ranks.any(len(compositions) and (compositions != first).any())
