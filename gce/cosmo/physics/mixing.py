"""Metal diffusion. It is slow beside the shortest steps, so it acts an interval apart, and in thin gas more rarely."""

import numpy as np

from gce.chemistry.diffusion import Diffusion
from gce.cosmo import kicks
from gce.cosmo.background import TICKS
from gce.cosmo.step import Moment, Piece, Step
from gce.dynamics import neighbours

_CYCLES = 4
# Gas counts as thin, and diffuses once in this many global steps, if D Δτ over them is under this share of h².
_THIN_STEPS, _THIN_SHARE = 8, 0.005


class Mixing(Piece):
    def __init__(self, step: Step) -> None:
        compositions, duration = step.state.baryons.composition, step.end_time - step.clock.time[-1]
        self.step, self._is_uniform = step, not step.has_stars and bool((compositions == compositions[:1]).all())
        self._interval = kicks.power_of_two_below(TICKS * step.physics.diffusion_interval / duration)
        self._thin_gas_is_due = (step.state.step + 1) % _THIN_STEPS == 0

    def interact(self, now: Moment) -> None:
        step, state, physics, span = self.step, self.step.state, self.step.physics, self.step.clock.span
        is_due = (
            (physics.diffusivity or physics.shear_diffusion)
            and now.tick
            and not now.tick % self._interval
            and len(step.gas_groups)
        )
        if not is_due or (self._is_uniform and not state.produced.any()):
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
        tree = step.trees["gas"].tree
        lists = neighbours.lists_of(tree, step.gas_groups, taking_part, True, step.team)
        pairs = tree, lists, state.bodies.mass, state.gas, spans
        Diffusion(*pairs, _CYCLES, step.team, varying, physics.scheme.wendland).apply(state.baryons.composition)
        step.timed("diffusion")

    def close(self, now: Moment) -> None:
        if now.tick == TICKS:
            state = self.step.state
            state.undiffused = 0.0 if self._thin_gas_is_due else state.undiffused + self.step.clock.span
