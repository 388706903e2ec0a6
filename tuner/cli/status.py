"""The ``status`` command."""

from dataclasses import asdict

from tuner.cli import options
from tuner.cli.display import status_text


def status(directory: options.StudyDirectory, as_json: options.AsJson = False) -> None:
    """Show a study's progress and incumbent, also while it runs.

    Example: `dckp-tuner status sc`
    """
    from tuner.core.documents import to_json
    from tuner.study.study import Study

    state = Study(directory).status()
    print(to_json(asdict(state)).rstrip() if as_json else "\n".join([status_text(state), *state.caveats]))
