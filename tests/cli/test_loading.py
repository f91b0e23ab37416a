from exactfalsify.cli import console


def test_sampling_shows_progress_on_a_terminal_only(cli, folder, monkeypatch):
    (folder / "lag.toml").write_text('states = 1\nsample_time = 1\nsteps.flow.x1 = "-x1"\ninitial = {}\n')
    assert "sampling steps[0]" not in cli("info", "lag.toml").err
    monkeypatch.setattr(console, "on_terminal", lambda: True)
    monkeypatch.setattr(console, "terminal_columns", lambda: 80)
    monkeypatch.setattr(console, "_SECONDS_BETWEEN_UPDATES", 0)
    assert "sampling steps[0]: squaring 1 of" in cli("info", "lag.toml").err
