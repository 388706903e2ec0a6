"""The ``heuristics`` command."""

from typing import Annotated

import typer

from tuner.cli import options
from tuner.core.errors import InputError, suggestion

_PRESETS = """Presets, for --config:
  default, SCIP
  G-PLI-v, G-PLI-p, G-PLI-p-desc, G-PLI-c, A-PLI   the paper's decompositions
  the same with DP in place of PLI                 the knapsack by dynamic programming
  RF-G(f), RF-IS(f), RF-R(f)                       its Relax&Fix, with f = 0.05, 0.1 or 0.2
  any of the paper's, then +LNS(d)                 its LNS, with d = 10, 30 or 50

For details, name a stage, a preset or `pipeline`: dckp-tuner heuristics relax_fix"""


def heuristics(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="A stage, a preset, or pipeline.")
    ] = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print all parameters as Markdown.")] = False,
    stage: options.Stages = None,
) -> None:
    """List the knapsack heuristics, presets and parameters.

    A configuration is a pipeline of stages, and a preset is a named configuration. Name a stage or a preset
    to see its parameters, or `pipeline` for those that choose the stages.

    Example: `dckp-tuner heuristics relax_fix`
    """
    from heuristics import listing, presets, registry
    from tuner.dckp.stages import load_stages

    own = load_stages(stage or ())
    stages = registry.stages(own)
    if markdown and name:
        raise InputError("--markdown prints all parameters. Leave out the name.")
    if markdown:
        print(listing.as_markdown(own), end="")
    elif name is None:
        print(listing.overview(own), _PRESETS, sep="\n")
    elif name in stages:
        print(listing.stage_text(stages[name]))
    elif name == "pipeline":
        print(listing.pipeline_text(own))
    elif (params := presets.preset(name)) is not None:
        print(listing.settings_text(params))
    else:
        known = [*stages, "pipeline", *presets.names()]
        raise InputError(f"{name!r} is not a stage or preset. {suggestion(name, known)}")
