from heuristics import configuration, registry


def test_the_parameters_page_is_current(cli, pytestconfig):
    page = (pytestconfig.rootpath / "docs/reference/parameters.md").read_text(encoding="utf-8")
    assert cli("heuristics", "--markdown").out == page, (
        "run: dckp-tuner heuristics --markdown > docs/reference/parameters.md"
    )
    assert all(f"`{parameter.name}`" in page for parameter in configuration.declarations())


def test_stages_and_presets_are_listed_and_explained(cli):
    overview = cli("heuristics").out
    assert all(f"  {name} " in overview for name in registry.stages())
    assert "lns.destroy_percent = 50  [5 to 95]" in cli("heuristics", "lns").out
    assert "construction_share" in cli("heuristics", "pipeline").out
    assert "relax_fix.part_size=5\n" in cli("heuristics", "RF-G(0.2)").out
    assert "Did you mean 'relax_fix'" in cli("heuristics", "relax-fix", status=2).err
