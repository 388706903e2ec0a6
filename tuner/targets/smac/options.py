"""The options of a SMAC scenario file, under all their spellings."""

import difflib
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tuner.core.conditions import as_number
from tuner.core.errors import InputError, suggestion
from tuner.targets.scenario.files import content_lines, plain_name, read_file

HONOURED = {
    "algo": ("ta", "algo-exec"),
    "execdir": ("algo-exec-dir",),
    "tae": ("target-algorithm-evaluator",),
    "paramfile": ("pcs_fn", "pcs-file"),
    "run_obj": ("run-objective",),
    "overall_obj": ("intra-obj", "intra-instance-obj"),
    "par_factor": (),
    "cutoff_time": ("cutoff", "algo-cutoff-time", "target_run_cputime_limit"),
    "cutoff_length": ("algo-cutoff-length",),
    "memory_limit": (),
    "adaptive-capping": ("ac",),
    "cost_for_crash": (),
    "runcount_limit": ("ta_run_limit", "totalNumRunsLimit", "numRunsLimit", "numberOfRunsLimit"),
    "wallclock_limit": ("runtime-limit",),
    "algo_runs_timelimit": ("tunerTimeout", "cputime-limit", "tunertime-limit"),
    "instance_file": ("instances", "instance-dir", "instance_seed_file", "train_inst_fn"),
    "test_instance_file": ("test-instances", "test-instance-dir", "test_instance_seed_file", "test_inst_fn"),
    "instance-suffix": (),
    "test-instance-suffix": (),
    "use-instances": (),
    "deterministic": ("algo-deterministic",),
    "seed": ("numRun",),
    "multi_objectives": (),
}
"""Each with its other names in SMAC 2 and in SMAC3 up to 1.4. Case, dashes and underscores do not matter."""
COMMONLY_IGNORED = (
    *("feature_file", "feature_fn", "output_dir", "outdir", "initial_incumbent", "validation"),
    *("abort_on_first_run_crash", "always_race_default", "intensification_percentage", "minR", "maxR"),
    *("shared_model", "limit_resources", "rand_prob", "transform_y", "inter_instance_obj"),
)
"""A file may hold any other option too, for SMAC 2 has hundreds."""

_NAMES = {plain_name(spelling): name for name, others in HONOURED.items() for spelling in (name, *others)}
_LINE = re.compile(r"-{0,2}([A-Za-z][\w.-]*)(?:\s*[=:]\s*|\s+|$)(.*)", re.DOTALL)
_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


class _Entry(NamedTuple):
    spelling: str
    value: str
    place: str


def smac_names(names: Iterable[str]) -> set[str]:
    return {name for name in names if plain_name(name) in _NAMES}


class Options:
    """The values of a scenario file, as text until they are asked for as a type."""

    def __init__(self, path: Path, overrides: Mapping[str, Any]) -> None:
        self._path = path
        self._entries = {_canonical(entry.spelling): entry for entry in _read_entries(path)}
        for spelling, value in overrides.items():
            name = _canonical(spelling)
            if name not in (*HONOURED, *self._entries, *map(plain_name, COMMONLY_IGNORED)):
                raise InputError(f"--option {spelling}: unknown option. {suggestion(spelling, HONOURED)}")
            self._entries[name] = _Entry(spelling, "" if value is None else str(value), "--option")

    def error(self, name: str, cause: str) -> InputError:
        if name not in self._entries:
            return InputError(f"{self._path}: {name}: {cause}")
        spelling, _, place = self._entries[name]
        return InputError(f"{place} {spelling}: {cause}")

    def ignored(self) -> list[str]:
        """Their names, with the option that was probably meant where one looks misspelt."""
        return [_with_guess(entry.spelling) for name, entry in self._entries.items() if name not in HONOURED]

    def spelling(self, name: str) -> str:
        return self._entries[name].spelling

    def is_overridden(self, name: str) -> bool:
        return name in self._entries and self._entries[name].place == "--option"

    def text(self, name: str) -> str:
        """Without quotes around the whole; empty if the option is not set."""
        value = self._entries[name].value if name in self._entries else ""
        return value[1:-1] if re.fullmatch(r""""[^"]*"|'[^']*'""", value) else value

    def required(self, name: str, meaning: str) -> str:
        if not self.text(name):
            raise self.error(name, f"missing; set it to {meaning}")
        return self.text(name)

    def flag(self, name: str, default: bool) -> bool:
        text = self.text(name).lower()
        if text and text not in _TRUTH:
            raise self.error(name, f"expected 0, 1, true or false, not {text!r}")
        return _TRUTH.get(text, default)

    def number(self, name: str, least: float = -math.inf) -> float | None:
        text = self.text(name)
        if text.lower() in ("", "none"):
            return None
        number = as_number(text)
        if number is None or number < least:
            bounded = f" of at least {least:g}" if math.isfinite(least) else ""
            raise self.error(name, f"expected a number{bounded}, not {text!r}")
        return number

    def limit(self, name: str) -> float | None:
        """None for no limit, which scenarios also write as inf, max, or the largest 32-bit integer."""
        number = None if self.text(name).lower() == "max" else self.number(name, 0)
        if number == 0:
            raise self.error(name, "must be above 0; leave it out for no limit")
        return number if number and number <= 1e9 else None

    def whole_number(self, name: str, least: int, most: int = 2**63 - 1) -> int | None:
        number = self.number(name, least)
        if number is not None and not (number <= most and number.is_integer()):
            raise self.error(name, f"expected a whole number from {least} to {most}, not {self.text(name)!r}")
        return None if number is None else int(number)


def _canonical(spelling: str) -> str:
    return _NAMES.get(plain_name(spelling), plain_name(spelling))


def _read_entries(path: Path) -> Iterator[_Entry]:
    for number, line in content_lines(read_file(path)):
        match = _LINE.fullmatch(line.replace("\xa0", " "))
        if match is None:
            raise InputError(f"{path}, line {number}: expected 'name = value', not {line[:80]!r}")
        yield _Entry(match[1], match[2].strip(), f"{path}, line {number}:")


def _with_guess(spelling: str) -> str:
    near = difflib.get_close_matches(plain_name(spelling), _NAMES, n=1, cutoff=0.85)
    return f"{spelling} (did you mean {_NAMES[near[0]]}?)" if near else spelling
