from exactfalsify import verify
from exactfalsify.api.certificates import proof_of
from exactfalsify.proof.usage import never_taken
from tests.support import model


def test_a_proof_shows_which_jump_no_run_takes():
    given = model("""
        states = ["t"]
        horizon = 9
        modes = {early.invariant = ["t <= 3"], late = {}}
        steps = [{mode = "early", next.t = "t + 1"}, {mode = "late", next.t = "t + 1"}]
        jumps = [
          {from = "early", to = "late", guard = ["t == 2.5"]},
          {from = "early", to = "late", guard = ["t >= 3"]},
          {from = "late", to = "early", guard = ["t <= 2"]},
        ]
        initial = [{mode = "early", where = ["t == 0"]}]
        unsafe = [{where = ["t > 9"]}]
    """)
    result = verify(given, algorithm="forward")
    assert never_taken(given, proof_of(result.certificate)) - {given.jumps[2]} == {given.jumps[0]}
    assert [warning.split()[0] for warning in result.warnings] == ["jumps[0]", "jumps[2]"]
