"""A release's jobs keep their keys and numbers, and what it stored opens whole."""

import functools

import pytest

from promises import jobs
from promises.releases import RELEASES, assert_same, mapset_of

JOBS = [(release, name) for release in RELEASES for name in release.read("jobs")]
SET_ASIDE = "changed", "damaged", "No earlier phase", "earlier phases ran with"


@pytest.fixture(scope="session")
def mapsets(projects, tmp_path_factory):
    return functools.cache(
        lambda release: mapset_of(release, projects("XY"), tmp_path_factory.mktemp("jobs"))
    )


@pytest.fixture(scope="session")
def outcomes(mapsets):
    """Releases share the run of a job that has the same command, samples and stored files."""
    known = {}

    def outcome(release, name, job):
        stored = sorted(path for path in (release.folder / name).rglob("*") if path.is_file())
        files = [release.folder / "samples.json", *stored]
        key = job["command"], "points" in job, *((path.name, path.read_text()) for path in files)
        if key not in known:
            results = jobs.run_job(grass := mapsets(release), release, name, job)
            report = grass.folder / jobs.REPORT
            known[key] = (
                results,
                jobs.estimates(grass) if "points" in job else None,
                grass.messages,
                report.read_text() if report.exists() else None,
            )
        return known[key]

    return outcome


@pytest.mark.xdist_group("releases")
@pytest.mark.parametrize(("release", "name"), JOBS, ids=str)
def test_a_released_job(outcomes, release, name):
    job = release.read("jobs")[name]
    results, estimates, messages, report = outcomes(release, name, job)
    if (release.folder / name / "state").exists():
        assert not any(words in messages for words in SET_ASIDE), messages
        assert report.startswith(jobs.EARLIER_REPORT) and results["model"] in report

    keys = release.read("keys").items()
    recorded = {tuple(key.split()) for key, names in keys if name in names.split()}
    assert recorded and not jobs.missing_keys(recorded, results)
    if "format=json" in job["command"]:
        for own in results.get("columns", {"": results}).values():
            assert all(isinstance(text, str) for text in own["warnings"])
    assert_same(results, job.get("results", {}))
    if "points" in job:
        assert_same(estimates, job["points"])


def test_a_lost_or_retyped_key_is_noticed():
    results = {"n": 3, "mean": None, "lags": [{"gamma": 0.5}]}
    recorded = jobs.key_types(results)
    assert not jobs.missing_keys(recorded, results | {"mean": 1.5, "new": 1})
    assert jobs.missing_keys(recorded, results | {"n": 3.0}) == [("n", "integer")]
    assert jobs.missing_keys(recorded, results | {"lags": [{}]}) == [("lags[].gamma", "number")]
    assert jobs.missing_keys(recorded, {"n": 3, "lags": results["lags"]}) == [("mean", "null")]
