import pytest

from gaugecast.config.patterns import choose
from gaugecast.config.project import load
from gaugecast.errors import ConfigError

SOURCE = '[[sources]]\npath = "a.csv"\n'


def project(tmp_path, text):
    (tmp_path / "gaugecast.toml").write_text(text, encoding="utf-8")
    return load(tmp_path / "gaugecast.toml")


def test_a_series_has_the_defaults_then_globs_then_its_own_table_then_flags(tmp_path):
    found = project(
        tmp_path,
        SOURCE
        + """
        [defaults]
        horizon = 6
        clean.max_gap = 2
        [series.river_a]
        horizon = 9
        [series."river*"]
        horizon = 7
        min = 0
        clean.spikes = "off"
        """,
    )
    own = found.settings("river_a")
    assert (own.horizon, own.min, own.clean.spikes, own.clean.max_gap) == (9, 0, "off", 2)
    assert found.settings("river_b").horizon == 7
    assert found.settings("tide").min is None
    assert found.settings("river_a", {"horizon": 3}).horizon == 3


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (SOURCE + "[defaults]\nhorizn = 3", r'"defaults.horizn" \(did you mean "horizon"'),
        (SOURCE + "[series.x.clean]\nspike = 'off'", r'"series.x.clean.spike".*"spikes"'),
        ("horizon = 3\n" + SOURCE, r"belongs under \[defaults\]"),
        (SOURCE + "[defaults]\ndate_order = 'dmy'", r"belongs under \[\[sources\]\]"),
        (SOURCE + "[defaults]\nhorizon = 0", "defaults.horizon"),
        (SOURCE + "[defaults]\nmin = 2\nmax = 1", "must be under max"),
        (SOURCE + "[defaults]\ndelay = 'soon'", "not a length of time"),
        ("timezone = 'Paris'\n" + SOURCE, "not a time zone"),
        ("[defaults]\nhorizon = 3", "no input"),
        ("[[sources]\n", "not valid TOML"),
        (SOURCE + "[defaults]\nunit = m3/s", "line 4.*put a text in quotes"),
        (SOURCE + "[defaults]\ndelay = 10d", "line 4.*put a text in quotes"),
        (SOURCE + "[series.x]\n[series.x]", "keep one heading"),
        (SOURCE + "path = 'b.csv'", "set twice"),
        ('[[sources]]\npath = "C:\\Users\\a.csv"', "in place of each backslash"),
        ('[[sources]]\npath = "data\\gauge.csv"', "in place of each backslash"),
        (SOURCE + "horizon = 3", r'"sources.horizon" \(it belongs under \[defaults\]'),
        (SOURCE + "[defaults]\nschedule = '0 2 * * *'", "belongs at the top of the file"),
        (SOURCE + "[[sources]]\nname = 'b'", r'"sources\[2\].path" is missing'),
        ("[sources]\npath = 'a.csv'", "in double brackets"),
        (SOURCE + "[defaults]\nhorizon = '7d'", 'horizon: it must be a whole number, not "7d"'),
        (SOURCE + "[defaults]\nthresholds.flood = 85", "flood: write a threshold as { above"),
        (
            SOURCE + "[defaults]\nthresholds.flood = { above = 85, chance = 20 }",
            r"flood.chance: it must be at most 1, not 20 \(write 20% as 0.2\)",
        ),
        (
            SOURCE + "[defaults]\nclean.stuck = 'no'",
            'defaults.clean.stuck: it must be a whole number, or "auto" or "off", not "no"$',
        ),
        ("remind = 'never'\n" + SOURCE, 'remind: "never" is not a length of time.*, or "off"$'),
        (
            SOURCE + "[defaults]\nscenario = { path = 'b.csv', shet = 'a' }",
            r'toml: unknown key "defaults.scenario.shet" \(did you mean "sheet"\?\)$',
        ),
    ],
)
def test_a_fault_is_named(tmp_path, text, told):
    with pytest.raises(ConfigError, match=told):
        project(tmp_path, text)


def test_a_misplaced_secret_is_not_repeated(tmp_path):
    with pytest.raises(ConfigError, match=r"sources\.headers: it must be a table") as raised:
        project(tmp_path, SOURCE + "headers = 'Bearer hunter2'")
    assert "hunter2" not in str(raised.value)


def test_a_pattern_that_matches_nothing_suggests_a_name():
    assert choose(["a[1]", "ab", "c"], ["a[1]", "c*"]) == ["a[1]", "c"]
    with pytest.raises(ConfigError, match='did you mean "bakel"'):
        choose(["bakel", "matam"], ["bakle"])
