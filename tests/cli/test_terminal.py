from kgres.cli.terminal import TimeLeft


def test_the_time_left_follows_the_pace_of_the_stage():
    left = TimeLeft()
    assert left("Reading", 0.0, 100) == left("Reading", 0.01, 101) == ""
    assert left("Reading", 0.1, 110) == "0:01:30 left in this stage"
    assert left("Searching", 0.5, 120) == left("Searching", 0.5, 130) == ""
    assert left("Searching", 0.75, 140) == "0:00:20 left in this stage"
