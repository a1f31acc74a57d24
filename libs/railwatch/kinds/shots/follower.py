"""Diagnoses one section shot after shot, and keeps its calibration from the shots of it clear.

A fault shows only impedance × distance. A clear section's length is known, so its shot shows the
impedance per kilometre, as the test shunt at the far end does.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np

from railwatch.analysis.state import State, Stateful, names
from railwatch.kinds.shots.belief import Belief, calibration_priors
from railwatch.kinds.shots.diagnosis import MAX_UNSEEN_SHUNT, Diagnosis, diagnose, rediagnose
from railwatch.kinds.shots.fit import BALLAST, LOAD, OWN, Model, Observation
from railwatch.kinds.shots.layouts import CLEAR, Layout, Section

# A break near the far end looks much like shorter rails, and must not be learned as those.
_MAX_DOUBT = 0.05
# As a logarithm.
_ODDS_ON_NO_CHANGE = 3.0
# In chi-squared: how far a shot that is only checked may take the rails and the load.
_MAX_CHECKED_STRAIN = 12.0
# Up to this many shots in a row are only checked against the last verdict, if it had no rival.
_MOST_CHECKED = 11
_NO_RIVAL = 1e-12
_CONTENDING_SHARE = 0.01
_BALLAST_STEP = 0.1


class SectionFollower(Stateful):
    """Weighs every state of the section, or only the last one while the shots still bear it out."""

    saved = names(learned="_learned", verdicts="_verdicts", checked="_checked")

    def __init__(
        self,
        section: Section,
        layouts: Sequence[Layout],
        start: Belief,
        *,
        learns: bool,
        capacitance_f_km: float | None = None,
    ) -> None:
        self._section, self._start, self._learns = section, start, learns
        self._layouts = {layout.name: layout for layout in layouts}
        self._capacitance_f_km = capacitance_f_km
        self._learned: dict[str, Any] | None = None
        # The last verdict of each condition that had no rival.
        self._verdicts: list[dict[str, Any]] = []
        self._checked = 0
        self.belief = self._with_capacitance(start)

    @property
    def has_learned(self) -> bool:
        """Whether the belief comes from the section's own clear shots."""
        return self._learned is not None

    def restore(self, state: State) -> None:
        """Continue from a snapshot, unless a new calibration shot has replaced its start."""
        super().restore(state)
        if self._learned and not np.allclose(self._learned["start"], self._start.mean):
            self._learned, self._verdicts = None, []
        known = Belief(self._learned["mean"], self._learned["root"]) if self._learned else None
        self.belief = known or self._with_capacitance(self._start)

    def diagnose(self, observation: Observation) -> Diagnosis:
        """Return what a shot shows, and learn from it."""
        for verdict in self._verdicts if self._checked < _MOST_CHECKED else ():
            if borne_out := self._check(observation, verdict):
                self._checked += 1
                if self._learns:
                    self._learn(observation, borne_out)
                return borne_out
        candidates = [(layout, self.belief) for layout in self._layouts.values()]
        diagnosis = diagnose(observation, self._section, candidates)
        # Until the rails are known, a clear section always looks somewhat like a shorter one.
        is_sure = diagnosis.probability.get("clear", 0.0) > 1 - _MAX_DOUBT
        if self._learns and (is_sure or not self.belief.calibrated):
            diagnosis = self._allow_change(observation, diagnosis)
            self._learn(observation, diagnosis)
        self._remember(diagnosis)
        return diagnosis

    def _allow_change(self, observation: Observation, diagnosis: Diagnosis) -> Diagnosis:
        """Return the diagnosis of a clear section with other rails, if that is much the better."""
        if not self.belief.calibrated or diagnosis.probability.get("short", 0.0) > MAX_UNSEEN_SHUNT:
            return diagnosis
        model = Model(observation, self._section, CLEAR, self.belief.with_change())
        changed = rediagnose([(model, model.search())], observation.slack, may_widen=True)
        if changed is None:
            return diagnosis
        slack, usual_slack = (d.best.model.observation.slack for d in (changed, diagnosis))
        gain = changed.best.log_evidence - diagnosis.best.log_evidence
        is_better = slack < usual_slack if slack != usual_slack else gain > _ODDS_ON_NO_CHANGE
        return changed if is_better else diagnosis

    def _learn(self, observation: Observation, teacher: Diagnosis) -> None:
        if teacher.condition != "clear" or teacher.best.model.layout is not CLEAR:
            return
        if not self.belief.calibrated:
            priors = [(CLEAR, self._with_capacitance(prior)) for prior in calibration_priors()]
            teacher = diagnose(observation, self._section, priors)
        learned = teacher.learned().with_wander()
        # Laid out as a restored array is, or sums would round differently after a restart.
        mean, root = learned.mean, np.ascontiguousarray(learned.root)
        self.belief = Belief(mean, root)
        self._learned = {"start": self._start.mean, "mean": mean, "root": root}

    def _remember(self, diagnosis: Diagnosis) -> None:
        """Keep a verdict that had no rival. One that had makes all earlier ones doubtful."""
        earlier, self._verdicts, self._checked = self._verdicts, [], 0
        chances, condition = diagnosis.probability, diagnosis.condition
        # A break at the very end is always a clear section's rival. The rails' strain shows it.
        unshunted = chances.get("clear", 0.0) + chances.get("break", 0.0)
        doubt = chances.get("short", 0.0) if condition == "clear" else unshunted
        if condition not in ("clear", "short") or doubt > _NO_RIVAL:
            return
        if diagnosis.condition == "clear" and not self.belief.calibrated:
            return
        shares = zip(diagnosis.fits[::-1], diagnosis.shares[::-1], strict=True)
        verdict = {
            "condition": condition,
            "points": {
                fit.model.layout.name: fit.point[:OWN]
                for fit, share in shares
                if share > _CONTENDING_SHARE
            },
            "probability": dict(diagnosis.probability),
            "ballast": float(diagnosis.best.point[BALLAST]),
            "spread": diagnosis.best.spread(BALLAST),
            "slack": diagnosis.best.model.observation.slack,
        }
        kept = [verdict, *(old for old in earlier if old["condition"] != condition)]
        # A clear section is ruled out in fewer steps than a shunt is.
        self._verdicts = sorted(kept, key=itemgetter("condition"))

    def _check(self, observation: Observation, last: dict[str, Any]) -> Diagnosis | None:
        """Return a verdict fitted afresh, if it explains this shot as well as that one."""
        starts = []
        for name, own in last["points"].items():
            model = Model(observation, self._section, self._layouts[name], self.belief)
            starts.append((model, model.resume(own)))
        diagnosis = rediagnose(starts, last["slack"])
        if diagnosis is None:
            return None
        best = diagnosis.best
        # A break at the far end shows as another load, or as shorter rails.
        load = (best.point[LOAD] - best.model.mean[LOAD]) / best.model.spread[LOAD]
        if diagnosis.strain + load**2 > _MAX_CHECKED_STRAIN:
            return None
        spread = best.spread(BALLAST)
        moved = abs(best.point[BALLAST] - last["ballast"])
        if moved > _BALLAST_STEP + 2 * math.hypot(spread, last["spread"]) or best.is_at_bounds:
            return None
        if best.model.layout.condition == "clear" and spread > 2 * last["spread"]:
            return None
        return replace(diagnosis, probability=last["probability"])

    def _with_capacitance(self, belief: Belief) -> Belief:
        given_f_km = self._capacitance_f_km
        return belief if given_f_km is None else belief.given_capacitance(given_f_km)
