"""The encoding and the separator of a dropped file, and what its name does not decide."""

from data_files import csv, data_view, drop, people


def polish():
    table = people()
    return csv(table.assign(type=["złamanie", "uraz"] * (len(table) // 2)), "cp1250")


def test_the_warning_leads_to_the_control_that_mends_the_letters():
    user = data_view(a_csv=polish())
    assert 'set "Encoding"' in user.text and "z³amanie" in user.text
    user.set("Encoding", "polish")
    assert '"Encoding" must be the name of one' in user.text
    user.set("Encoding", "Windows-1250")
    assert "read as Windows-1250" in user.text and "z³amanie" not in user.text
    assert user.explorer.fit.cases.options["encoding"] == "Windows-1250"
    assert "złamanie" in set(user.explorer.fit.cases.table["type"])


def test_a_refused_file_is_taken_once_its_separator_is_chosen():
    user = data_view(a_csv=csv(people()).replace(b",", b"~"))
    assert "a.csv is not taken" in user.text
    user.set("Separator", "~")
    cases = user.explorer.fit.cases
    assert (cases.label, cases.n_events, cases.options["separator"]) == (
        "a.csv",
        len(people()),
        "~",
    )


def test_a_study_brings_its_separator():
    study = b"""data = { file = "a.csv", case = "case", start = "start", end = "end", \
event = "event", separator = "~" }
exposure = [{ name = "vax", windows = [[0, 19]] }]"""
    user = data_view(s_toml=study, a_csv=csv(people()).replace(b",", b"~"))
    assert user.explorer.fit.cases.n_events == len(people())


def test_only_a_study_or_its_user_can_say_that_dropped_data_is_synthetic():
    user = data_view()
    assert "(synthetic-convulsions.csv, synthetic data)" in user.text
    drop(user, {"synthetic-opioids.csv": csv(people())})
    assert "(synthetic-opioids.csv)" in user.text
