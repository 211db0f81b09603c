"""A command line written for a release means the same in every later one."""

import itertools
import re

import pytest

from grass_project import OURS, Mapset
from promises.command_lines import describe, lost, meanings, resolved, respellings
from promises.releases import RELEASES, Release

WIDENING = ["integer", "float", "string"]  # each takes all that the one before does

each_module = pytest.mark.parametrize("module", OURS)
each_release = pytest.mark.parametrize("release", RELEASES, ids=str)


@pytest.fixture(scope="module")
def grass(projects, tmp_path_factory):
    return Mapset(*projects("XY"), tmp_path_factory.mktemp("options"))


@pytest.fixture(scope="module")
def interfaces(grass):
    return {module: describe(grass, module) for module in OURS}


@each_release
@each_module
def test_options_and_flags_take_what_they_took(interfaces, release, module):
    before, now = release.read("interfaces")[module], interfaces[module]
    assert not {*before["flags"]} - {*now["flags"]}
    assert not {*before["options"]} - {*now["options"]}
    assert next(iter(now["options"])) == next(iter(before["options"]))  # it needs no key
    for name, new in now["options"].items():
        old = before["options"].get(name, {})
        assert old.get("required") or not new.get("required"), name
        if not old:
            continue
        assert WIDENING.index(new["type"]) >= WIDENING.index(old["type"]), name
        assert new.get("default") == old.get("default"), name
        assert new.get("tuple") == old.get("tuple"), name
        assert new.get("multiple") or not old.get("multiple"), name
        assert bool(new.get("values")) == bool(old.get("values")), name
        if old["type"] == "string":  # such values are abbreviated as keys are
            choices = (resolved(each.get("values", []), {}) for each in (old, new))
            assert not lost(*choices), name
        else:
            assert {*old.get("values", [])} <= {*new.get("values", [])}, name


@each_release
@each_module
def test_no_new_rule_refuses_a_released_command(interfaces, release, module):
    before = release.read("interfaces")[module]
    known = {*before["options"], *(f"-{flag}" for flag in before["flags"])}

    def released(kind):
        return [rule[1:] for rule in before["rules"] if rule[0] == kind]

    for kind, *names in interfaces[module]["rules"]:
        old = [name for name in names if name in known]
        if kind == "exclusive":
            for pair in itertools.combinations(old, 2):
                assert any({*pair} <= {*rule} for rule in released(kind)), pair
        elif kind == "requires" and names[0] in known:  # it may gain alternatives
            assert any(rule[0] == names[0] and {*rule} <= {*names} for rule in released(kind)), (
                names
            )
        elif kind == "excludes" and names[0] in known:
            assert old == names[:1] or old in released(kind), names
        elif kind == "required" and before["options"].get(names[0], {}).get("required"):
            continue  # every released command has that option
        elif kind == "required" or (kind == "collective" and old) or names[0] in known:
            assert names in released(kind), names


@each_release
@each_module
def test_abbreviations_keep_their_meaning(grass, interfaces, release, module):
    recorded = release.read("interfaces")[module]
    before = resolved(recorded["options"], recorded["respelled"])
    now = resolved(interfaces[module]["options"], respellings(grass, module, before))
    assert not lost(before, now), "Rename the new option, or spell these out before the parser."


def test_an_option_that_takes_an_abbreviation_is_noticed():
    recorded = Release("0.2.0").read("interfaces")["v.kriging"]
    names, respelled = recorded["options"], recorded["respelled"]
    before = resolved(names, respelled)

    def lost_to(name):
        return lost(before, resolved([*names, name], respelled))

    assert lost_to("outline") == dict.fromkeys(["o", "ou", "out"], ("output", None))
    assert lost_to("nearest_point") == {}
    assert lost_to("h_factor")["hf"] == ("hz_function", None)
    assert lost_to("azi")["az"] == ("azimuth", "azi")
    assert lost_to("output_format") == {}
    assert lost(before, resolved(names, {}))["final_fun"] == ("final_function", None)


@each_module
def test_the_real_parser_follows_the_rule(grass, interfaces, module, monkeypatch):
    names = interfaces[module]["options"]
    expected = meanings(names)
    # Names that lack a letter show that the parser takes no more than the rule does.
    misspelt = {name[:at] + name[at + 1 :] for name in names for at in range(len(name))}
    keys = {key for key in {*expected, *misspelt} if key.strip("_") == key} - {*names}
    keys -= {*respellings(grass, module, keys)}
    monkeypatch.setitem(grass.environment, "GRASS_FULL_OPTION_NAMES", "1")
    monkeypatch.setitem(grass.environment, "LC_ALL", "C")
    # The parser gives its verdict on every word before it refuses the line.
    code, _, messages = grass.attempt(module, *(f"{key}=1" for key in sorted(keys)))
    found = dict(re.findall(r"<(\w+)> is an abbreviation for <(\w+)>", messages))
    found |= dict.fromkeys(re.findall(r"<(\w+)=> is ambiguous", messages))
    assert code and found == {key: expected[key] for key in keys if key in expected}
