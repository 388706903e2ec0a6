"""Read the options of a SMAC scenario file, under all their spellings."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from tuner.core.errors import InputError, suggestion
from tuner.targets.scenario.files import content_lines
from tuner.targets.scenario.options import Entry, Options, plain_name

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
    "smac_version": (),
    "cap_digits": (),
    "timeout_quality": (),
}
"""The options that take effect, each with its other names in SMAC 2 and in SMAC3 up to 1.4.

The last three are our own.
"""
COMMONLY_IGNORED = (
    *("feature_file", "feature_fn", "output_dir", "outdir", "initial_incumbent", "validation"),
    *("abort_on_first_run_crash", "always_race_default", "intensification_percentage", "minR", "maxR"),
    *("shared_model", "limit_resources", "rand_prob", "transform_y", "inter_instance_obj"),
)
"""Options without effect that ``--option`` accepts. A file may hold any option, since SMAC 2 has hundreds."""

_TYPICAL_NAMES = {
    3: (
        *("ta", "pcs_fn", "cutoff", "ta_run_limit", "algo_runs_timelimit", "train_inst_fn", "test_inst_fn"),
        *("feature_fn", "par_factor", "cost_for_crash", "multi_objectives"),
    ),
    2: (
        *(
            "pcs-file",
            "algo-exec-dir",
            "cutoff_length",
            "target_run_cputime_limit",
            "cputime-limit",
            "outdir",
        ),
        *("numberOfRunsLimit", "totalNumRunsLimit", "numRunsLimit", "tunerTimeout", "intra-obj", "numRun"),
        *("use-instances", "instance-suffix", "instance_seed_file", "adaptive-capping", "validation"),
    ),
}
"""Names that are typical of one version of SMAC. ParamILS counts as version 2."""

_NAMES = {plain_name(spelling): name for name, others in HONOURED.items() for spelling in (name, *others)}
_LINE = re.compile(r"-{0,2}([A-Za-z][\w.-]*)(?:\s*[=:]\s*|\s+|$)(.*)", re.DOTALL)


def smac_names(names: Iterable[str]) -> set[str]:
    """Return those of ``names`` that spell an honoured option."""
    return {name for name in names if plain_name(name) in _NAMES}


class SmacOptions(Options):
    """The options of a SMAC scenario file, with ``overrides`` in place of the file's values."""

    def __init__(self, file: Path, overrides: Mapping[str, Any]) -> None:
        super().__init__(file, {})
        for number, line in content_lines(file):
            match = _LINE.fullmatch(line.replace("\xa0", " "))
            if match is None:
                raise InputError(f"{file}, line {number}: expected 'name = value', not {line[:80]!r}")
            self._set(match[1], match[2].strip(), number)
        self._names_in_file = {plain_name(entry.spelling) for entry in self.entries.values()}
        for spelling, value in overrides.items():
            if _canonical(spelling) not in (*HONOURED, *self.entries, *map(plain_name, COMMONLY_IGNORED)):
                raise InputError(f"--option {spelling}: unknown option. {suggestion(spelling, HONOURED)}")
            self._set(spelling, str(value), None)

    def _set(self, spelling: str, text: str, line: int | None) -> None:
        text = text[1:-1] if re.fullmatch(r""""[^"]*"|'[^']*'""", text) else text
        self.entries[_canonical(spelling)] = Entry(spelling, [] if text.lower() == "none" else [text], line)

    def version(self) -> int | None:
        """Return the version of SMAC that the file was written for, 2 or 3, or None if nothing tells."""
        typical = (
            v for v, names in _TYPICAL_NAMES.items() if self._names_in_file & set(map(plain_name, names))
        )
        return self.whole_number("smac_version", None, 2, 3) or next(typical, None)

    def choice(self, name: str, choices: Sequence[str], default: str) -> str:
        """Return the option's text in lower case. Raise InputError unless it is among ``choices``."""
        text = self.text(name, default).lower()
        if text not in choices:
            raise self.error(name, f"expected {', '.join(choices[:-1])} or {choices[-1]}, not {text!r}")
        return text

    def ignored(self) -> list[str]:
        """Name the options that have no effect, with a suggestion for each that looks misspelt."""
        return [_with_guess(entry.spelling) for name, entry in self.entries.items() if name not in HONOURED]

    def required(self, name: str, meaning: str) -> str:
        """Return the option's text, or raise an InputError that asks for ``meaning``."""
        if not self.text(name):
            raise self.error(name, f"missing; set it to {meaning}")
        return self.text(name)

    def limit(self, name: str) -> float | None:
        """Return a limit, or None for none, which scenarios also write as inf, max or 2147483647."""
        number = None if self.text(name).lower() == "max" else self.number(name, None, most=math.inf)
        if number == 0:
            raise self.error(name, "must be above 0; leave it out for no limit")
        return number if number and number <= 1e9 else None


def _canonical(spelling: str) -> str:
    return _NAMES.get(plain_name(spelling), plain_name(spelling))


def _with_guess(spelling: str) -> str:
    near = difflib.get_close_matches(plain_name(spelling), _NAMES, n=1, cutoff=0.85)
    return f"{spelling} (did you mean {_NAMES[near[0]]}?)" if near else spelling
