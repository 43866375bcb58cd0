"""An Optuna study of a solver's settings, in a journal that several workers share."""

import contextlib
import dataclasses
import json
import os
import statistics
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from rmfs_gpu._utils.digest import differences
from rmfs_gpu._utils.errors import InputError
from rmfs_gpu.io.results.versions import check_version

FORMAT_VERSION = 1
NAME = "study.log"
_ENDED = (TrialState.COMPLETE, TrialState.PRUNED)
_TRIALS_BEFORE_PRUNING = 4  # with fewer, the median that prunes rests on too little
_CASES_WITHOUT_PRUNING = 1  # so that one poor solve does not end a trial
_RANDOM_TRIALS = 8  # before TPE guides the draws; with more, a short study is mostly random

Settings = dict[str, Any]  # a solver's `name`, and those of its settings that are not defaults
Loss = Callable[[Settings], float]  # of one instance and seed, relative to the defaults


@dataclasses.dataclass(frozen=True)
class Space:
    """For each solver, the settings that are tuned, and those that are fixed."""

    ranges: Mapping[str, Mapping[str, BaseDistribution]]
    fixed: Mapping[str, Mapping[str, Any]]

    def draw(self, trial: optuna.Trial) -> Settings:
        """A solver and its settings, as `trial` suggests them."""
        name = trial.suggest_categorical("solver", list(self.ranges))
        drawn = {
            key: _suggest(trial, f"{name}.{key}", one) for key, one in self.ranges[name].items()
        }
        return {"name": name, **self.fixed[name], **drawn}

    def facts(self) -> dict[str, Any]:
        """The space as plain values, for a study's identity."""
        facts: dict[str, Any] = {"solver": list(self.ranges)}
        for name, ranges in self.ranges.items():
            facts |= {f"{name}.{key}": value for key, value in self.fixed[name].items()}
            facts |= {f"{name}.{key}": _choices_or_bounds(one) for key, one in ranges.items()}
        return facts


class _RepairingLock(JournalFileOpenLock):
    """Optuna's default lock is a link, and if a kill leaves it dangling it never expires."""

    def __init__(self, journal: Path) -> None:
        super().__init__(str(journal))
        self._journal = journal

    def acquire(self) -> bool:
        """Drops a line that a kill or a full disk cut short, which the next would be joined to."""
        super().acquire()
        try:
            with self._journal.open("r+b") as file:
                size = file.seek(0, os.SEEK_END)
                file.seek(max(size - 1, 0))
                if file.read() not in (b"", b"\n"):
                    file.seek(0)
                    file.truncate(file.read().rfind(b"\n") + 1)
        except BaseException:
            self.release()
            raise
        return True


def _opened(path: Path) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        return optuna.create_study(
            storage=JournalStorage(JournalFileBackend(str(path), _RepairingLock(path))),
            study_name="rmfs",
            load_if_exists=True,
            pruner=optuna.pruners.MedianPruner(
                n_startup_trials=_TRIALS_BEFORE_PRUNING, n_warmup_steps=_CASES_WITHOUT_PRUNING
            ),
        )
    except (ValueError, KeyError, TypeError, AssertionError):
        raise InputError(f"{path} is damaged; remove it to start anew") from None


def stored_solvers(folder: Path) -> list[str]:
    """Those that the study in `folder` tunes, or none if there is no study."""
    if not (folder / NAME).is_file():
        return []
    return list(_opened(folder / NAME).user_attrs.get("identity", {}).get("solver", []))


class Study:
    """The study in a folder, which is created or resumed.

    Args:
        folder: Where its journal is.
        identity: All that decides a trial's score. A stored study with another is refused.
        seed: For the draws of settings.
        worker: This process's number, so that each draws other settings.
    """

    def __init__(self, folder: Path, identity: dict[str, Any], seed: int, worker: int = 0) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        path = folder / NAME
        self._study = _opened(path)
        identity = json.loads(json.dumps(identity))
        check_version(path, self.cached("format_version", lambda: FORMAT_VERSION), FORMAT_VERSION)
        if mismatch := differences(self.cached("identity", lambda: identity), identity):
            raise InputError(f"{path} is another study: {mismatch}. Choose another out")
        # A resumed study must not draw its first trials again.
        sampler_seed = hash((seed, worker, len(self._study.trials))) % 2**32
        self._study.sampler = optuna.samplers.TPESampler(
            seed=sampler_seed, n_startup_trials=_RANDOM_TRIALS
        )

    def cached(self, key: str, make: Callable[[], Any]) -> Any:
        """A value that is worked out once, for all workers and all later runs."""
        if key not in self._study.user_attrs:
            self._study.set_user_attr(key, make())
        return self._study.user_attrs[key]

    def ended(self) -> list[FrozenTrial]:
        """The trials that were completed or pruned."""
        return self._study.get_trials(deepcopy=False, states=_ENDED)

    def pruned(self) -> int:
        return sum(trial.state == TrialState.PRUNED for trial in self.ended())

    def best(self) -> FrozenTrial | None:
        with contextlib.suppress(ValueError):
            return self._study.best_trial
        return None

    def try_one(self, space: Space, losses: Sequence[Loss]) -> FrozenTrial:
        """Runs a trial: draws settings from `space`, and scores them by the mean of `losses`.

        It is pruned once its mean so far is behind the median of earlier trials.
        """
        trial = self._study.ask()
        values = []
        state = TrialState.COMPLETE
        try:
            settings = space.draw(trial)
            trial.set_user_attr("settings", settings)
            for step, loss in enumerate(losses):
                values.append(loss(settings))
                trial.report(statistics.fmean(values), step)
                if len(values) < len(losses) and trial.should_prune():
                    state = TrialState.PRUNED
                    break
        except BaseException:
            self._study.tell(trial, state=TrialState.FAIL)
            raise
        score = statistics.fmean(values) if state == TrialState.COMPLETE else None
        return self._study.tell(trial, score, state)


def _suggest(trial: optuna.Trial, name: str, distribution: Any) -> Any:
    if isinstance(distribution, optuna.distributions.CategoricalDistribution):
        return trial.suggest_categorical(name, distribution.choices)
    if isinstance(distribution, optuna.distributions.IntDistribution):
        return trial.suggest_int(name, distribution.low, distribution.high, log=distribution.log)
    return trial.suggest_float(name, distribution.low, distribution.high, log=distribution.log)


def _choices_or_bounds(distribution: Any) -> list[Any]:
    choices = getattr(distribution, "choices", None)
    if choices:
        return list(choices)
    return [distribution.low, distribution.high, distribution.log]
