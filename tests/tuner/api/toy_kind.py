"""A kind of target that the product knows nothing of. As a script, it is ``dckp-tuner`` with this kind."""

import time
from dataclasses import replace

from tuner import Integer, Space
from tuner.study.definition import Member, Start
from tuner.study.kind import Plan, TargetKind, objective_named
from tuner.study.objective import Objective
from tuner.study.planning import define
from tuner.study.settings import Settings
from tuner.target import Outcome

REFERENCE = "tests.tuner.api.toy_kind:ToyKind"


class Guess:
    """Returns by how much the guess misses a word's length."""

    def prepare(self):
        pass

    def load(self, payload):
        return len(payload)

    def run(self, job, instance):
        time.sleep(0.005)
        return Outcome(float(job.params["guess"] - instance), 0.005)


class Distance(Objective):
    noun = "distance"

    def score(self, outcome, member, limit):
        return replace(outcome, cost=abs(outcome.cost))

    def cost_name(self, reference):
        return "the distance in letters"


class ToySettings(Settings):
    words: tuple[str, ...] = ()


class ToyKind(TargetKind):
    subject = "a guessing game"
    settings = ToySettings
    objectives = (Distance("distance"),)

    @classmethod
    def claims(cls, values):
        return "words" in values

    @classmethod
    def plan(cls, settings, base):
        kind = cls({"kind": "toy"})
        members, payloads = kind.read_instances(settings.words)
        definition = define(
            settings,
            objective_named(cls, settings.objective),
            name="toy",
            target=kind.description,
            space=Space([Integer("guess", 0, 300)]),
            starts=[Start(name="default", params={"guess": 300})],
            train=members[::2],
            held_out=members[1::2],
        )
        return Plan(definition, kind, payloads)

    def target(self):
        return Guess()

    def read_instances(self, source):
        return [Member(key=word, name=word) for word in source], {word: word for word in source}


if __name__ == "__main__":
    from tests.tuner.targets.solvers import toy_solver
    from tuner.cli import main
    from tuner.study.kinds import KINDS
    from tuner.targets.solvers.solver import SOLVERS

    KINDS["toy"] = REFERENCE
    SOLVERS["toy"] = toy_solver.REFERENCE
    main()
